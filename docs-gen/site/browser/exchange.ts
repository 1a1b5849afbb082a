import type { HttpRequest } from '../snippets/requests.js';
import { withCookies } from './credentials.js';

/** A JSON-RPC response, or a notification that comes before it. */
export interface Message {
  method?: string;
  params?: { value?: unknown };
  result?: unknown;
  error?: { code?: number; message?: string; data?: { type?: string; details?: { issues?: unknown } } };
}

interface Sending {
  /** Set if a guard reads cookies: those that the reader typed. */
  cookies?: [name: string, value: string][];
  abortSignal: AbortSignal;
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

function messageOf(text: string, response: Response): Message {
  try {
    const message = JSON.parse(text);
    if ('method' in message || 'result' in message || message.error?.code !== undefined) return message;
  } catch {
    // Reported below, with the status, which says more than a syntax error would.
  }
  throw new Error(`The server answered HTTP ${response.status}, and not in JSON-RPC: ${text.slice(0, 300)}`);
}

/** Posts one request, and yields each message of the answer as it arrives. Its errors are worded for the reader. */
export async function* exchange(request: HttpRequest, { cookies, abortSignal }: Sending): AsyncGenerator<Message> {
  const { method, url, json } = request;
  const headers = request.headers as Record<string, string>;
  const unfit = Object.keys(headers).find((name) => /[^ -~]/.test(headers[name]));
  if (unfit) throw new Error(`${unfit} has a character that an HTTP header cannot carry.`);
  const response = await withCookies(cookies ?? [], url, () => fetch(url, {
    method,
    headers,
    body: JSON.stringify(json),
    credentials: cookies ? 'include' : 'same-origin',
    signal: abortSignal,
  }).catch(() => {
    const hint = new URL(url).origin === location.origin ? '' : ", and does its cors option allow this page's origin";
    throw new Error(`No answer from ${url}. Is the server running${hint}?`);
  }));
  if (!response.headers.get('Content-Type')?.includes('ndjson')) {
    yield messageOf(await response.text(), response);
    return;
  }
  for await (const line of linesOf(response)) {
    if (line.trim()) yield messageOf(line, response);
  }
}
