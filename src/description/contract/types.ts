import { inputSchema, splitMethod } from '../../protocol/description.js';
import type { ApiDescription, ErrorDescription, SignalDescription } from '../../protocol/description.js';
import { remember } from '../../schema/values.js';
import { fileResultIn } from '../files.js';
import { normalize } from '../normalize.js';
import { freeName, resolveRef } from '../refs.js';
import { signalsByService } from './services.js';
import { commentOn, docComment, literal, objectType, TypeWriter } from './type-writer.js';
import type { Member } from './type-writer.js';

/** The package's own types of these names, spelt out so that nothing has to be imported. */
const FILE_TYPES = {
  FileSource: `{
  readonly name?: string;
  readonly type: string;
  readonly size?: number | undefined;
  readonly stream: AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>
    | (() => AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>);
}`,
  ReceivedFile: `AsyncIterable<Uint8Array> & {
  readonly name: string;
  readonly type: string;
  readonly size: number | undefined;
  stream(): ReadableStream<Uint8Array>;
  arrayBuffer(): Promise<ArrayBuffer>;
}`,
};

type FileType = keyof typeof FILE_TYPES;

/**
 * Writes TypeScript declarations for callers: the named types, a contract such as `StockContract` for each service,
 * and `Contracts`, which holds them all by name. The text imports nothing.
 */
export function types(description: ApiDescription): string {
  const api = normalize(description);
  const taken = new Set(['Contracts']);
  const identifier = (name: string): string => {
    const free = freeName(pascalCase(name), taken);
    taken.add(free);
    return free;
  };

  const services = [...signalsByService(api)].map(([name, signals]) => ({
    name,
    signals,
    type: identifier(`${name} contract`),
    comment: api['x-services']?.find((service) => service.name === name)?.description,
  }));
  const named = Object.entries(api.components?.schemas ?? {});
  const identifiers = new Map(named.map(([name]) => [name, identifier(name)]));
  const usedFileTypes = new Map<FileType, string>();
  const fileType = (name: FileType) => remember(usedFileTypes, name, () => identifier(name));
  const writer = new TypeWriter(identifiers, () => fileType('FileSource'));
  const resultType = (signal: SignalDescription): string => {
    if (!fileResultIn(signal, api)) return writer.type(signal.result?.schema ?? {});
    return `${fileType('ReceivedFile')}${signal.result!['x-optional'] ? ' | null' : ''}`;
  };
  const membersOf = (signals: Map<string, SignalDescription>) => (
    [...signals].map(([name, signal]) => member(name, signal, resultType(signal), api, writer)));

  return [
    '// Written by `signalyard types`. Run that again rather than editing this file.\n',
    ...named.map(([name, schema]) => declaration(identifiers.get(name)!, writer.type(schema), commentOn(schema))),
    ...services.map(({ type, signals, comment }) => declaration(type, objectType(membersOf(signals)), comment)),
    ...[...usedFileTypes].map(([name, type]) => declaration(type, FILE_TYPES[name])),
    declaration('Contracts', objectType(services), 'Every service by name, for `Services<Contracts>()`.'),
  ].join('\n');
}

function declaration(name: string, type: string, comment?: string): string {
  return `${docComment(comment)}export type ${name} = ${type};\n`;
}

function member(
  name: string,
  signal: SignalDescription,
  resultType: string,
  api: ApiDescription,
  writer: TypeWriter,
): Member {
  const result = signal.result?.schema ?? {};
  const members = [
    { name: 'data', type: dataType(signal, api, writer) },
    { name: 'result', type: resultType },
  ];
  if (signal['x-stream']) {
    members.push({ name: 'item', type: writer.type((result.$ref ? resolveRef(result.$ref, api) : result)?.items) });
  }
  if (signal.errors?.length) {
    members.push({ name: 'error', type: signal.errors.map((error) => errorType(error, writer)).join(' | ') });
  }
  const deprecation = signal.deprecated && `@deprecated ${signal['x-deprecated'] ?? ''}`;
  const comment = [signal.description ?? signal.summary, deprecation].filter(Boolean).join('\n');
  return { name, type: objectType(members), comment };
}

/** Our servers take an array for the data itself, so only another project's methods are called with a tuple. */
function dataType(signal: SignalDescription, api: ApiDescription, writer: TypeWriter): string {
  const byName = writer.type(inputSchema(withFieldDocs(signal)));
  const isOurs = signal['x-whole'] || signal['x-params'] || api['x-services']?.some(({ name }) => (
    name === splitMethod(signal.name)[0]));
  if (isOurs || signal.paramStructure === 'by-name') return signal['x-optional'] ? `${byName} | undefined` : byName;

  const fewest = signal.params.findLastIndex(({ required }) => required) + 1;
  const places = signal.params.map(({ name, schema }, place) => (
    `${labelOf(name)}${place < fewest ? '' : '?'}: ${writer.type(schema)}`));
  const tuple = `[${places.join(', ')}]`;
  if (signal.paramStructure !== 'by-position') return `${byName} | ${tuple}`;
  // `{}` stands for no params, which lets a caller leave the data out.
  return fewest === 0 ? `${tuple} | { [key: string]: never }` : tuple;
}

/** The words that cannot label a tuple's item. */
const RESERVED = new Set(`break case catch class const continue debugger default delete do else enum export extends
  false finally for function if import in instanceof new null return super switch this throw true try typeof var void
  while with`.split(/\s+/));

function labelOf(name: string): string {
  const label = name.replace(/[^\w$]+/g, '_').replace(/^(?=\d|$)/, '_');
  return RESERVED.has(label) ? `${label}_` : label;
}

/** OpenRPC lets a param's description stand beside its schema; a type's comments come from the schema. */
function withFieldDocs(signal: SignalDescription): SignalDescription {
  const params = signal.params.map((param) => {
    const { description, deprecated, schema } = param;
    return { ...param, schema: { description, deprecated, ...schema } };
  });
  return { ...signal, params };
}

function errorType(error: ErrorDescription, writer: TypeWriter): string {
  const type = error.data?.['x-type'];
  return objectType([
    { name: 'type', type: type === undefined ? 'string' : literal(type), comment: error.message },
    { name: 'data', type: writer.type(error.data?.['x-data']) },
  ]);
}

/** An underscore stays where capitals would not show the break, as in `BLOCK_HASH` and `V1_2`. */
function pascalCase(name: string): string {
  const words = name.match(/\p{ID_Continue}+/gu)?.flatMap((word) => word.split('_')) ?? [];
  const joined = words.filter(Boolean).map((word) => word.replace(/^./u, (first) => first.toUpperCase()))
    .map((word, at, all) => (at > 0 && runTogether(all[at - 1], word) ? `_${word}` : word)).join('');
  return /^\p{ID_Start}/u.test(joined) ? joined : `Type${joined}`;
}

function runTogether(first: string, second: string): boolean {
  const isCapitals = (word: string) => /^\p{Lu}[\p{Lu}\d]*$/u.test(word);
  return (isCapitals(first) && isCapitals(second)) || (/\d$/.test(first) && /^\d/.test(second));
}
