import { describesResult, exampleOf } from '../../../src/description/sample.js';
import {
  inputSchema,
  splitMethod,
  type ApiDescription,
  type ErrorDescription,
  type FieldDescription,
  type JsonSchema,
  type SignalDescription,
} from '../../../src/protocol/description.js';
import type { Address, Target } from '../snippets/target.js';
import { credentialsOf } from './access.js';
import { resolved } from './inputs.js';
import { summaryOf } from './markdown-tokens.js';
import { shapeOf, shapeUnder, type Shape } from './shape.js';

export interface Example {
  name: string;
  description?: string;
  data: unknown;
  /** Absent if nothing is known of it. */
  result?: unknown;
}

/** All that the site and the Markdown say about one signal. */
export interface SignalEntry {
  source: SignalDescription;
  /** Its name within its service. */
  name: string;
  anchor: string;
  href: string;
  /** Set if its service has a server of its own. */
  address?: Address;
  /** One sentence of plain text. */
  summary: string;
  /** Markdown. */
  description: string;
  deprecated: boolean;
  target: Target;
  input: Shape;
  /** For a stream, one item. There is none if the description does not say what comes back. */
  result?: Shape;
  errors: (ErrorDescription & { details?: Shape })[];
  /** At least one. */
  examples: Example[];
}

/** What the site knows of a signal, and its description does not. */
interface Placing {
  file: string;
  anchor: string;
  /** It is a method of another project's server. */
  plain: boolean;
  bearer?: boolean;
  address?: Address;
}

const COMMON_TYPES: Record<string, string> = {
  'image/*': 'image/png', 'text/*': 'text/plain', 'audio/*': 'audio/mpeg', 'video/*': 'video/mp4',
};

/** OpenRPC lets the descriptor say what Signalyard says in the schema. */
function described({ schema, description, deprecated }: FieldDescription): JsonSchema {
  // The schema's own text may go on to say how a value is converted.
  const isNews = description && !schema.description?.startsWith(description);
  return { ...schema, ...(isNews && { description }), ...(deprecated && { deprecated }) };
}

function resultSchema(signal: SignalDescription): JsonSchema | undefined {
  const { result, 'x-stream': stream } = signal;
  if (!result || !(describesResult(signal) || result.description)) return undefined;
  return described(stream ? { ...result, schema: result.schema.items ?? {} } : result);
}

/** A file for examples to send: of the first type that the field takes, and named to suit. */
function uploadOf({ params }: SignalDescription, api: ApiDescription): Target['upload'] {
  const param = params.find(({ schema }) => resolved(schema, api)['x-file']);
  if (!param) return undefined;
  const [first] = resolved(param.schema, api)['x-file'].types ?? [];
  const type = /^[\w.+-]+\/[\w.+-]+$/.test(first) ? first : COMMON_TYPES[first] ?? 'application/octet-stream';
  const ending = type === 'text/plain' ? 'txt' : /\/([a-z\d]{2,4})(\+|$)/.exec(type)?.[1] ?? 'bin';
  return { field: param.name, name: `${param.name.replace(/\W/g, '') || 'file'}.${ending}`, type };
}

function targetOf(signal: SignalDescription, api: ApiDescription, { plain, bearer }: Placing): Target {
  const [service, name] = splitMethod(signal.name);
  // Servers that do not say how they take params are, in practice, those that take only an array.
  const byPosition = !signal['x-whole'] && (signal.paramStructure ?? (plain && 'by-position')) === 'by-position';
  const upload = uploadOf(signal, api);
  return {
    method: signal.name,
    service,
    signal: name,
    ...(plain && { plain }),
    ...(signal['x-whole'] && { whole: true }),
    ...(signal['x-stream'] && { stream: true }),
    ...(signal['x-cursor'] && { cursor: true }),
    ...(signal['x-once'] && { once: true }),
    ...(upload && { upload }),
    ...(signal.result && resolved(signal.result.schema, api)['x-file'] && { download: true }),
    ...(bearer && { bearer }),
    ...credentialsOf(signal['x-policy']),
    ...(signal['x-routes']?.length && { routes: signal['x-routes'] }),
    ...(byPosition && { positions: signal.params.map((param) => param.name) }),
  };
}

function inputShape(signal: SignalDescription, { positions }: Target, api: ApiDescription): Shape {
  const params = signal.params.map((param) => ({ ...param, schema: described(param) }));
  const shape = shapeOf(inputSchema({ ...signal, params }), api);
  const isEmpty = params.length + shape.members.length + shape.facts.length === 0 && !shape.unconverted;
  return { ...shape, type: isEmpty ? ['none'] : positions ? ['by position'] : shape.type };
}

function examplesOf(signal: SignalDescription, { upload, download }: Target, api: ApiDescription): Example[] {
  return (signal.examples?.length ? signal.examples : [undefined]).map((example) => {
    const { data, result } = exampleOf({ ...signal, examples: example && [example] }, api);
    if (upload) Reflect.deleteProperty(Object(data), upload.field);
    const isKnown = !download && (describesResult(signal) || example?.result?.value !== undefined);
    return { name: example?.name ?? 'Example', description: example?.description, data, ...(isKnown && { result }) };
  });
}

export function signalEntry(signal: SignalDescription, api: ApiDescription, placing: Placing): SignalEntry {
  const { file, anchor, address } = placing;
  const { summary = '', description = '' } = signal;
  const target = targetOf(signal, api, placing);
  const result = resultSchema(signal);
  const repeats = description.replace(/\s+/g, ' ').includes(summary);
  return {
    source: signal,
    name: splitMethod(signal.name)[1],
    anchor,
    href: `${file}#${anchor}`,
    address,
    summary: summaryOf(summary || description),
    description: repeats ? description : `${summary}\n\n${description}`,
    deprecated: Boolean(signal.deprecated || signal['x-deprecated']),
    target,
    input: shapeUnder(description, inputShape(signal, target, api)),
    result: result && shapeOf(result, api),
    errors: (signal.errors ?? [])
      .map((error) => ({ ...error, details: error.data?.['x-data'] && shapeOf(error.data?.['x-data'], api) })),
    examples: examplesOf(signal, target, api),
  };
}

/** A signal's pattern, one rule a line: `place.city: any string`. */
export function patternRules({ 'x-pattern': pattern = {} }: SignalDescription): string[] {
  const words = (rule: unknown): string => {
    const { $regex, $flags = '', $type } = Object(rule) as Record<string, string | undefined>;
    if ($regex !== undefined) return `/${$regex}/${$flags}`;
    if ($type === undefined) return JSON.stringify(rule);
    return { defined: 'present', undefined: 'absent', bool: 'any boolean' }[$type] ?? `any ${$type}`;
  };
  return Object.entries(pattern).map(([path, rule]) => `${path}: ${words(rule)}`);
}

/** What a signal's traits mean to its callers, as Markdown. */
export const TRAIT_WORDS = {
  once: 'Happens once for each key: a repeat gets the first answer, and does not run. Give the key as the ' +
    '`Idempotency-Key` header or the call option `key`. The same key with other data is a `conflict`.',
  onceEvent: 'An event that is delivered again, with the same id, is not handled again.',
  cursor: 'Items carry cursors, so a reader can go on after a break. `subscribe` does so by itself; over REST, send ' +
    '`Last-Event-ID`.',
};

/** What a signal's concurrency limit means to its callers. */
export function concurrencyWords({ limit, queue }: { limit: number; queue: number }): string {
  const running = `${limit} ${limit === 1 ? 'call runs' : 'calls run'} at a time`;
  if (!Number.isFinite(queue)) return `${running}; the others wait.`;
  return `${running}${queue > 0 ? ` and ${queue} more may wait` : ''}; the rest are refused as overloaded.`;
}
