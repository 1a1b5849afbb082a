import { ServiceError } from '../../protocol/errors.js';
import type { Limits } from '../../protocol/limits.js';
import { type EventParams, isRecord, type Request, type RequestMeta } from '../../protocol/messages.js';
import { parseMessage } from '../../protocol/parse.js';
import { textOf } from './body.js';

/** Events wait in queues across releases. Whatever is added, this format must stay readable. */
const FORMAT = 1;

/** An event as it waits in a queue. */
export interface StoredEvent {
  signalyard: number;
  event: string;
  /** Release 0.1 and other producers give none. */
  id?: string;
  /** When it was emitted, as `Date.now()` counts. They give none of this either. */
  time?: number;
  data?: unknown;
  meta?: Pick<RequestMeta, 'source' | 'trace' | 'values'>;
}

/** Turns the client's `rpc.event` request into what is queued. The deadline ends with the confirmation. */
export function storeEvent(request: string): { name: string; id: string; text: string } {
  const { params, meta: { source, trace, values } = {} } = JSON.parse(request) as Request;
  const { name, data, id, time } = params as EventParams;
  const meta = { source, trace, values };
  const stored: StoredEvent = { signalyard: FORMAT, event: name, id, time, data, meta };
  return { name, id, text: JSON.stringify(stored) };
}

/** Reads a queued event: ours, or a plain object that is named by its `eventField`. Throws a `ServiceError`. */
export function readEvent(body: Uint8Array | string, eventField: string, limits: Limits): StoredEvent {
  const message = parseMessage(textOf(body, limits), limits, 2);
  if (!isRecord(message)) throw noEvent('it is not a JSON object');
  if (typeof message.signalyard === 'number') {
    if (message.signalyard !== FORMAT) throw noEvent(`it has format ${message.signalyard}, from a later Signalyard`);
    if (typeof message.event !== 'string') throw noEvent('it has no name');
    if (typeof message.id !== 'string' || message.id === '') message.id = undefined;
    return message as unknown as StoredEvent;
  }
  if (!eventField) throw noEvent("it is not Signalyard's, and the option eventField is not set");
  const { [eventField]: event, ...data } = message;
  if (typeof event !== 'string') throw noEvent(`its field "${eventField}" does not hold a name`);
  return { signalyard: FORMAT, event, data };
}

function noEvent(reason: string): ServiceError {
  return new ServiceError(`The message is not an event: ${reason}`, { type: 'invalid_request' });
}
