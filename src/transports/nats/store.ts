import { headers as newHeaders, type Msg } from '@nats-io/transport-node';
import { reasonOf } from '../../protocol/errors.js';
import { now } from '../../runtime/deadlines.js';
import { pause } from '../../runtime/tick.js';
import type { Connection } from './connection.js';
import { isPassing, Unheard } from './outages.js';

/** JetStream drops a message whose value of this header it has seen within the stream's duplicate window. */
export const MESSAGE_ID = 'Nats-Msg-Id';

/** Long enough for a cluster to elect a leader. */
const PATIENCE = 12_000;
const ATTEMPT_TIME = 2000;
const RETRY_PAUSE = 200;

/** Whoever waits for the message to be stored. */
interface Waiter {
  readonly timeLeft: number;
  readonly settled?: boolean;
}

/**
 * Resolves once a message is in its stream. Through an outage it is sent again, which `MESSAGE_ID` makes harmless, but
 * it rejects with the cause before the waiter's time is up. Only a stream that does not answer is looked up and
 * declared, so an emitter needs no right to JetStream's API.
 */
export async function store(
  connection: Connection,
  subject: string,
  body: Uint8Array,
  fields: Record<string, string>,
  waiter: Waiter = { timeLeft: Infinity },
): Promise<void> {
  const end = now() + Math.min(waiter.timeLeft * 0.9, PATIENCE);
  // The library's `publish` adds headers of its own, for which there may be no room.
  let headers;
  for (const name in fields) (headers ??= newHeaders()).set(name, fields[name]);
  for (let isFirst = true; !waiter.settled; isFirst = false) {
    try {
      return check(await connection.requests.send(subject, body, headers, Math.min(end - now(), ATTEMPT_TIME)));
    } catch (cause) {
      if (!isPassing(cause)) throw cause;
      // The stream may be missing even after a timeout: while any client subscribes to the subject, the server does not
      // answer "no responders".
      if (isFirst) await declare(connection, cause instanceof Unheard, end);
      else await pause(Math.min(RETRY_PAUSE, end - now()));
      if (now() >= end) throw new Error(`JetStream did not confirm it: ${reasonOf(cause)}`, { cause });
    }
  }
}

function check(answer: Msg): void {
  const { error, stream } = answer.json<{ error?: { description: string; err_code: number }; stream?: string }>();
  if (stream && !error) return;
  const message = `JetStream did not store it: ${error?.description ?? answer.string()}`;
  throw Object.assign(new Error(message), { code: error?.err_code });
}

async function declare(connection: Connection, isMissing: boolean, end: number): Promise<void> {
  const declaring = (await connection.streams()).declare().catch((error) => {
    if (isMissing && !isPassing(error)) throw error;
  });
  await Promise.race([declaring, pause(end - now())]);
}
