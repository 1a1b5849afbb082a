import type { CallToolResult } from '@modelcontextprotocol/server';
import { KEY } from '../client/call-settings.js';
import type { ClientCore } from '../client/client-core.js';
import { readStream } from '../client/read-stream.js';
import type { CallOptions } from '../protocol/call-options.js';
import { splitMethod } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import { byteLength } from '../protocol/limits.js';
import { isRecord } from '../protocol/messages.js';
import { LONGEST_TIMER } from '../runtime/deadlines.js';
import { TEXT } from '../runtime/option-kinds.js';
import type { Kind } from '../runtime/options.js';
import { isFileSource } from '../schema/types/file.js';
import { contentOf, fileFrom } from './files.js';
import type { Tool } from './tools.js';
import { wrongArgument } from './wrong-argument.js';

type Fields = Record<string, unknown>;
type Options = CallOptions & { timeout: number };

/** A stream may never end, and an agent gets one answer. It is left at the item that reaches either of these. */
const MOST_ITEMS = 1000;
const MOST_ITEM_BYTES = 256 * 1024;

/** After these, nobody can tell whether a handler that started has done its work. */
const UNCERTAIN = ['timeout', 'unavailable', 'cancelled', 'too_large'];

/** Calls a tool's signal. A failure is a result too, because the model is shown no protocol error. @internal */
export async function callTool(client: ClientCore, tool: Tool, args: Fields, given: Options): Promise<CallToolResult> {
  const { name: method, 'x-stream': streams } = tool.signal;
  const items: unknown[] = [];
  try {
    const fields = { ...args };
    const key = takeOption(fields, tool.keyArgument, KEY);
    const options = { ...given, key, cursor: takeOption(fields, tool.cursorArgument, TEXT) };
    const data = dataOf(tool, fields);
    if (streams) return answer(await gather(client, method, data, options, items));
    const result = await client.call(splitMethod(method)[0], method, 'call', data, options);
    if (isFileSource(result)) return { content: [await contentOf(result, client.limits.messageBytes)] };
    const isBare = tool.hasResultSchema ? tool.objectResult !== undefined : isRecord(result);
    return answer(isBare ? result as Fields : { result });
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    const text = JSON.stringify({ error: explain(error, tool), ...(items.length > 0 && { items }) });
    return { isError: true, content: [{ type: 'text', text }] };
  }
}

function answer(structuredContent: Fields): CallToolResult {
  return { content: [{ type: 'text', text: JSON.stringify(structuredContent) }], structuredContent };
}

function explain({ type, message, data, origin, mayHaveRun }: ServiceError, { signal }: Tool): Fields {
  // The agent has to be pointed at its own argument, of which the signal knows nothing.
  const isWrapped = signal['x-whole'] && type === 'invalid_params' && origin === signal.name;
  if (isWrapped && isRecord(data) && Array.isArray(data.issues)) {
    const issues = data.issues.map((issue) => ({ ...issue, path: ['data'].concat(issue?.path ?? []) }));
    return { type, message: `In the argument "data": ${message}`, data: { ...data, issues } };
  }
  return { type, message, data, ...(UNCERTAIN.includes(type) && { mayHaveRun: mayHaveRun !== false }) };
}

/** Takes an argument out of `fields`. Models often write `null` for one that they leave out. */
function takeOption(fields: Fields, name: string | undefined, [expected, fits]: Kind): string | undefined {
  if (name === undefined) return undefined;
  const value = fields[name] ?? undefined;
  delete fields[name];
  if (value === undefined || fits(value)) return value as string | undefined;
  throw wrongArgument(name, `must be ${expected}`);
}

function dataOf({ signal, fileField }: Tool, fields: Fields): unknown {
  if (signal['x-whole']) {
    // The signal would never see it, and might run as if it had been given nothing.
    const stray = Object.keys(fields).find((name) => name !== 'data');
    if (stray !== undefined) throw wrongArgument(stray.slice(0, 200), 'is not an argument: the value goes in "data"');
    return fields.data;
  }
  if (signal['x-optional'] && Object.keys(fields).length === 0) return undefined;
  if (fileField === undefined || fields[fileField] == null) return fields;
  return { ...fields, [fileField]: fileFrom(fields[fileField], fileField) };
}

/** Reads a stream into `items`, until it ends, is too long, or has had its time. */
async function gather(client: ClientCore, method: string, data: unknown, options: Options, items: unknown[]) {
  const stream = readStream(
    (onItem, given) => client.call(splitMethod(method)[0], method, 'stream', data, given, onItem),
    { ...options, timeout: Infinity },
  );
  let complete = true;
  const leave = async (): Promise<void> => {
    complete = false;
    await stream.return!(undefined);
  };
  const timer = setTimeout(() => leave().catch(() => {}), Math.min(options.timeout, LONGEST_TIMER));
  try {
    let bytes = 0;
    for await (const item of stream) {
      bytes += byteLength(JSON.stringify(item));
      if (items.push(item) >= MOST_ITEMS || bytes >= MOST_ITEM_BYTES) await leave();
    }
  } finally {
    clearTimeout(timer);
  }
  return { items, complete, cursor: stream.cursor };
}
