import { resolveRef } from '../../../src/description/refs.js';
import type { ApiDescription, JsonSchema, SignalDescription } from '../../../src/protocol/description.js';
import type { Target } from '../snippets/target.js';

/** One field of the console's form. */
export interface Input {
  name: string;
  required?: boolean;
  /** What is typed is the value itself. Otherwise it is JSON. */
  text?: boolean;
  /** The value spans lines. */
  nested?: boolean;
  choices?: unknown[];
  /** A policy filter reads it, so the reader will want the same value on other signals. */
  credential?: boolean;
}

/** What a signal's page tells the browser about it. */
export interface ConsoleSetup {
  target: Target;
  inputs: Input[];
  examples: { name: string; data: unknown }[];
}

function controlFor(schema: JsonSchema): Partial<Input> {
  if (schema.enum) return { choices: schema.enum };
  if (schema.type === 'boolean') return { choices: [true, false] };
  if (schema.type === 'string') return { text: true };
  return schema.type === 'number' || schema.type === 'integer' ? {} : { nested: true };
}

/** The form for a signal's input. There is none for an input that is not a set of fields. */
export function inputsOf(signal: SignalDescription, api: ApiDescription): Input[] {
  if (signal['x-whole']) return [];
  const credentials = signal['x-policy']?.flatMap((filter) => filter.fields ?? []) ?? [];
  return signal.params.map(({ name, required, schema }) => {
    const ref: unknown = schema.$ref ?? (schema.allOf?.length === 1 && schema.allOf[0].$ref);
    const control = controlFor((typeof ref === 'string' && resolveRef(ref, api)) || schema);
    return { name, required, ...control, ...(control.text && credentials.includes(name) && { credential: true }) };
  });
}
