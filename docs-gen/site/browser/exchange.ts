import type { HttpRequest } from '../snippets/requests.js';
import type { Target } from '../snippets/target.js';
import { withCookies } from './credentials.js';
import type { Issue } from './input-editor.js';

/** One thing that an answer brings. Progress and items come before the one that ends it. */
export type Step =
  | { kind: 'progress' | 'item'; value: unknown }
  | { kind: 'result'; value: unknown; status?: number }
  | { kind: 'file'; file: File }
  | { kind: 'error'; name: string; value: unknown; issues: Issue[] };

interface Sending {
  file?: File;
  /** Set if a guard reads cookies: those that the reader typed. */
  cookies?: [name: string, value: string][];
  abortSignal: AbortSignal;
}

function bodyOf({ json, form, fileField }: HttpRequest, file: File | undefined): BodyInit | undefined {
  if (!file || !form) return file ?? JSON.stringify(json);
  const body = new FormData();
  for (const [name, value] of form) body.append(name, typeof value === 'string' ? value : JSON.stringify(value));
  body.append(fileField!, file);
  return body;
}

/** Sends a request. Its errors, like those of the readers below, are worded for the reader. */
export function send(request: HttpRequest, { file, cookies, abortSignal: signal }: Sending): Promise<Response> {
  const { method, url } = request;
  const headers = new Headers();
  for (const [name, value] of Object.entries(request.headers as Record<string, string>)) {
    if (/[^ -~]/.test(value)) throw new Error(`${name} has a character that an HTTP header cannot carry.`);
    headers.set(name, value);
  }
  const credentials = cookies ? 'include' : 'same-origin';
  const body = bodyOf(request, file);
  return withCookies(cookies ?? [], url, () => fetch(url, { method, headers, body, credentials, signal }).catch(() => {
    const isOwn = new URL(url).origin === location.origin;
    const hint = isOwn ? '' : ", and does its cors option allow this page's origin and these headers";
    throw new Error(`No answer from ${url}. Is the server running${hint}?`);
  }));
}

async function* linesOf(response: Response): AsyncGenerator<string> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (let chunk = await reader?.read(); chunk?.value !== undefined; chunk = await reader!.read()) {
    const lines = chunk.value.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    yield* lines;
  }
  yield unfinished;
}

/** Text that is not JSON stays text. */
function valueOf(text: string): ReturnType<typeof JSON.parse> {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

const issuesIn = (issues: unknown): Issue[] =>
  Array.isArray(issues) ? issues.filter((issue) => Array.isArray(issue?.path)) : [];
const typeOf = ({ headers }: Response): string => headers.get('Content-Type') ?? '';

/** A page on another origin may not be let see `Content-Disposition`. */
function isFile(response: Response, { download }: Target): boolean {
  if (!response.ok) return false;
  return response.headers.has('Content-Disposition') || Boolean(download && !/json/.test(typeOf(response)));
}

async function fileIn(response: Response): Promise<Step> {
  const disposition = response.headers.get('Content-Disposition') ?? '';
  const encoded = /filename\*=UTF-8''([^;]+)/i.exec(disposition)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : /filename="([^"]+)"/.exec(disposition)?.[1] ?? 'result';
  return { kind: 'file', file: new File([await response.blob()], name, { type: typeOf(response) }) };
}

function stepsIn(text: string, { status }: Response): Step[] {
  const message = Object(valueOf(text));
  const { method, params, result, error } = message;
  if (method === 'rpc.update') return [{ kind: 'progress', value: params?.value }];
  if (method === 'rpc.item') return [{ kind: 'item', value: params?.value }];
  if (method) return [];
  if (error?.code !== undefined) {
    const issues = issuesIn(error.data?.type === 'invalid_params' && error.data.details?.issues);
    return [{ kind: 'error', name: error.data?.type ?? `Error ${error.code}`, value: error, issues }];
  }
  if ('result' in message) return [{ kind: 'result', value: result }];
  throw new Error(`The server answered HTTP ${status}, and not in JSON-RPC: ${text.slice(0, 300)}`);
}

/** Reads a JSON-RPC answer as it arrives. */
export async function* rpcAnswer(response: Response, target: Target): AsyncGenerator<Step> {
  if (isFile(response, target)) return yield fileIn(response);
  if (!typeOf(response).includes('ndjson')) return yield* stepsIn(await response.text(), response);
  for await (const line of linesOf(response)) {
    if (line.trim()) yield* stepsIn(line, response);
  }
}

function problemStep(problem: unknown, status: number): Step {
  const { errorType = '', issues, status: own = status } = Object(problem);
  return { kind: 'error', name: `${own} ${errorType}`.trim(), value: problem, issues: issuesIn(issues) };
}

/** Reads a REST answer as it arrives. A stream comes as server-sent events, each with its data on one line. */
export async function* restAnswer(response: Response, target: Target): AsyncGenerator<Step> {
  const { ok, status } = response;
  if (isFile(response, target)) return yield fileIn(response);
  if (!typeOf(response).includes('event-stream')) {
    const value = valueOf(await response.text());
    return yield ok ? { kind: 'result', value, status } : problemStep(value, status);
  }
  let event = '';
  for await (const line of linesOf(response)) {
    const [, field, text] = /^(\w*):? ?(.*)/s.exec(line)!;
    if (field === 'event' || line === '') event = text;
    if (event === 'end') yield { kind: 'result', value: [], status };
    if (field !== 'data') continue;
    yield event === 'error' ? problemStep(valueOf(text), status) : { kind: 'item', value: valueOf(text) };
  }
}
