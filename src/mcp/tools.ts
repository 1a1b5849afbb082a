import { createHash } from 'node:crypto';
import type { Tool as Definition } from '@modelcontextprotocol/server';
import { branchesOf } from '../description/branches.js';
import { fileFieldIn } from '../description/files.js';
import { freeName, resolveRef } from '../description/refs.js';
import { type ApiDescription, inputSchema, type JsonSchema, type SignalDescription } from '../protocol/description.js';
import type { Exposure } from '../server/access/exposure.js';
import { fileArgument } from './files.js';
import { lenient, standalone } from './schemas.js';

const LONGEST_NAME = 64;
const HASH_LENGTH = 8;

/** Model providers refuse these at the top of a tool's input. The server still applies them. */
const NOT_AT_TOP = ['$ref', 'allOf', 'anyOf', 'oneOf', 'not', 'enum', 'const'];

const KEY = {
  type: 'string',
  minLength: 1,
  maxLength: 255,
  description: 'A unique name for this write, such as a UUID. A repeat with the same one does not write again.',
};
const CURSOR = { type: 'string', description: 'The cursor of an earlier answer, to go on from there.' };

/** The named signals of a description, as tools. @internal */
export function toolsOf(description: ApiDescription, named: Exposure): Tool[] {
  const signals = description.methods.filter(({ name }) => /^(?!rpc\.)[^.]+\./.test(name) && named.offers(name));
  const counts = new Map<string, number>();
  for (const { name } of signals) counts.set(plainName(name), (counts.get(plainName(name)) ?? 0) + 1);
  return signals.map((signal) => new Tool(toolName(signal.name, counts), signal, description));
}

/** MCP allows a dot in a name, but the models' providers do not. */
function plainName(method: string): string {
  return method.replace(/[^\w-]/g, '_');
}

/** A name that has lost something gets a hash of the real one, so that it cannot come to mean another signal. */
function toolName(method: string, counts: Map<string, number>): string {
  const plain = plainName(method);
  if (/^[\w.-]+$/.test(method) && plain.length <= LONGEST_NAME && counts.get(plain) === 1) return plain;
  const hash = createHash('sha256').update(method).digest('hex').slice(0, HASH_LENGTH);
  return `${plain.slice(0, LONGEST_NAME - HASH_LENGTH - 1)}_${hash}`;
}

/** One signal as a tool. MCP's arguments and results are objects, so what is not one gets wrapped. @internal */
export class Tool {
  constructor(readonly name: string, readonly signal: SignalDescription, readonly description: ApiDescription) {}

  /** The arguments that are options of the call, and no part of its data. */
  get keyArgument(): string | undefined {
    return this.signal['x-once'] ? this.#freeArgument('_key') : undefined;
  }

  get cursorArgument(): string | undefined {
    return this.signal['x-cursor'] ? this.#freeArgument('_cursor') : undefined;
  }

  get fileField(): string | undefined {
    return fileFieldIn(this.signal, this.description)?.name;
  }

  get hasResultSchema(): boolean {
    return Object.keys(this.signal.result?.schema ?? {}).length > 0;
  }

  /** The result's schema, if every result is an object. Any other result goes under `result`. */
  get objectResult(): JsonSchema | undefined {
    const { schema = {} } = this.signal.result ?? {};
    const ref = schema.$ref ?? (schema.allOf?.length === 1 ? schema.allOf[0].$ref : undefined);
    const target = typeof ref === 'string' ? resolveRef(ref, this.description) : schema;
    return target?.type === 'object' ? target : undefined;
  }

  definition(): Definition {
    const output = this.#output();
    return {
      name: this.name,
      title: this.signal.name,
      description: this.#words(),
      inputSchema: standalone(this.#input(), this.description) as Definition['inputSchema'],
      ...(output && { outputSchema: standalone(output, this.description, lenient) }),
      annotations: { idempotentHint: this.signal['x-idempotent'] === true },
    };
  }

  #words(): string {
    const { name, summary, description, deprecated, 'x-deprecated': advice = '', errors = [] } = this.signal;
    const failures = errors.map(({ code, message, data }) => `- ${data?.['x-type'] ?? code}: ${message}`);
    return [
      deprecated && `Deprecated. ${advice}`.trim(),
      description ?? summary ?? `Calls ${name}.`,
      failures.length > 0 && ['It may fail with:', ...failures].join('\n'),
    ].filter(Boolean).join('\n\n');
  }

  #input(): JsonSchema {
    const { signal, keyArgument, cursorArgument, fileField } = this;
    const fields = signal['x-whole']
      ? { properties: { data: inputSchema(signal) }, required: signal.params[0]?.required ? ['data'] : undefined }
      : Object.fromEntries(Object.entries(inputSchema(signal)).filter(([keyword]) => !NOT_AT_TOP.includes(keyword)));
    const properties = { ...fields.properties };
    if (fileField) properties[fileField] = fileArgument(this.#fileIn(properties[fileField])!);
    if (keyArgument) properties[keyArgument] = KEY;
    if (cursorArgument) properties[cursorArgument] = CURSOR;
    return { ...fields, type: 'object', properties };
  }

  #output(): JsonSchema | undefined {
    const { result, 'x-stream': streams, 'x-cursor': resumes } = this.signal;
    if (streams) {
      const complete = { type: 'boolean', description: 'False if the stream was left before its end.' };
      const properties = { items: result?.schema ?? { type: 'array' }, complete };
      const cursor = resumes && { cursor: { type: 'string', description: 'Where to go on from.' } };
      return { type: 'object', properties: { ...properties, ...cursor }, required: Object.keys(properties) };
    }
    if (!result || !this.hasResultSchema || this.#fileIn(result.schema)) return undefined;
    return this.objectResult ?? { type: 'object', properties: { result: result.schema }, required: ['result'] };
  }

  #fileIn(schema: JsonSchema): JsonSchema | undefined {
    return branchesOf([schema], this.description).find((branch) => branch['x-file']);
  }

  #freeArgument(name: string): string {
    return freeName(name, new Set(this.signal.params.map((param) => param.name)));
  }
}
