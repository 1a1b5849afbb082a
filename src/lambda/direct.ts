import type { Host } from '../channel/server-channel.js';
import type { ServiceError } from '../protocol/errors.js';
import { tooLarge } from '../protocol/limits.js';
import { isRecord } from '../protocol/messages.js';

/** The most that Lambda carries in the answer to an invocation. */
export const ANSWER_BYTES = 6 * 1024 * 1024;

/** Whether an event is meant as JSON-RPC, well-formed or not. */
export function isDirect(event: unknown): boolean {
  return Array.isArray(event) || (isRecord(event) && ('jsonrpc' in event || 'method' in event));
}

/**
 * Resolves to the answer to a JSON-RPC request or batch, or to null if there is none. Nothing can go out ahead of the
 * answer, but a request that asks for `rpc.head` gets an array: those notices, then the answer. Rejects if a
 * notification failed and there is no answer to lose, so that Lambda counts an error, and retries an asynchronous one.
 */
export async function answerDirect(host: Host, event: unknown): Promise<unknown> {
  const meta = isRecord(event) && isRecord(event.meta) ? event.meta : undefined;
  const request = meta ? { ...event as object, meta: { ...meta, updates: undefined, stream: undefined } } : event;
  const texts: string[] = [];
  let failure: ServiceError | undefined;
  const session = host.accept({
    address: 'lambda',
    answers: meta?.head ? undefined : 'single',
    maxBytes: ANSWER_BYTES,
    send: (text) => texts.push(text),
    notificationFailed: (error) => (failure ??= error),
  });
  try {
    session.receive(JSON.stringify(request));
  } catch {
    session.refuse(tooLarge('depth', host.limits));
  }
  await new Promise<void>((done) => session.finish('handled', done));
  if (failure && texts.length === 0) throw failure;
  return texts.length > 1 ? texts.map((text) => JSON.parse(text)) : JSON.parse(texts[0] ?? 'null');
}
