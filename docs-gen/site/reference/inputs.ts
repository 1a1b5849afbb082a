import { resolveRef } from '../../../src/description/refs.js';
import type { ApiDescription, JsonSchema, SignalDescription } from '../../../src/protocol/description.js';
import type { Address, Target } from '../snippets/target.js';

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
  /** Set if its service has a server of its own. */
  address?: Address;
  inputs: Input[];
  /** The fields that are never remembered or put in a link. */
  secrets?: string[];
  examples: { name: string; data: unknown }[];
}

function controlFor(schema: JsonSchema): Partial<Input> {
  if (schema.enum) return { choices: schema.enum };
  if (schema.type === 'boolean') return { choices: [true, false] };
  if (schema.type === 'string') return { text: true };
  return schema.type === 'number' || schema.type === 'integer' ? {} : { nested: true };
}

/** A field's schema, or that of the named type that it is. */
export function resolved(schema: JsonSchema, api: ApiDescription): JsonSchema {
  const ref: unknown = schema.$ref ?? (schema.allOf?.length === 1 && schema.allOf[0].$ref);
  return (typeof ref === 'string' && resolveRef(ref, api)) || schema;
}

/** The fields that a filter reads, and those that are marked as passwords or as not to be read back. */
export function secretsOf(signal: SignalDescription, api: ApiDescription): string[] {
  const isSecret = ({ format, writeOnly }: JsonSchema): boolean => format === 'password' || writeOnly === true;
  return [
    ...signal['x-policy']?.flatMap((filter) => filter.fields ?? []) ?? [],
    ...signal.params.filter(({ schema }) => [schema, resolved(schema, api)].some(isSecret)).map(({ name }) => name),
  ];
}

/** The form for a signal's input, apart from a file. There is none for an input that is not a set of fields. */
export function inputsOf(signal: SignalDescription, api: ApiDescription): Input[] {
  if (signal['x-whole']) return [];
  const credentials = signal['x-policy']?.flatMap((filter) => filter.fields ?? []) ?? [];
  return signal.params.filter(({ schema }) => !resolved(schema, api)['x-file']).map(({ name, required, schema }) => {
    const control = controlFor(resolved(schema, api));
    return { name, required, ...control, ...(control.text && credentials.includes(name) && { credential: true }) };
  });
}
