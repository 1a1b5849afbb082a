import type { ApiDescription, SignalDescription } from '../protocol/description.js';
import { branchesOf } from './branches.js';

/** What a description says of a file, under `x-file`. */
export interface FileRules {
  maxBytes?: number;
  types?: string[];
}

/** The field of a signal's data that is a file. */
export interface FileField extends FileRules {
  name: string;
  required: boolean;
}

export function fileFieldIn({ params }: SignalDescription, description: ApiDescription): FileField | undefined {
  for (const { name, required = false, schema } of params) {
    const rules = fileRulesIn(schema, description);
    if (rules) return { ...rules, name, required };
  }
  return undefined;
}

/** Undefined unless the signal answers with a file. */
export function fileResultIn({ result }: SignalDescription, description: ApiDescription): FileRules | undefined {
  return fileRulesIn(result?.schema, description);
}

function fileRulesIn(schema: unknown, description: ApiDescription): FileRules | undefined {
  return branchesOf([schema], description).find((branch) => branch['x-file'])?.['x-file'];
}
