import type { Inbox } from '../../channel/link.js';
import { reasonOf, ServiceError } from '../../protocol/errors.js';
import { exceedsBytes, type Limits, tooLarge } from '../../protocol/limits.js';
import { parseError } from '../../protocol/parse.js';
import { decodeText } from '../../protocol/text.js';

/** Bytes of a broker's cap that are kept free for headers, such as the reason on a dead letter. */
export const HEADROOM = 1024;

/** A message's text, without a byte-order mark. Throws a `ServiceError`. */
export function textOf(body: Uint8Array | string, limits: Limits): string {
  if (typeof body === 'string') return body.replace(/^\ufeff/, '');
  if (body.length > limits.messageBytes) throw tooLarge('messageBytes', limits);
  try {
    return decodeText(body);
  } catch (cause) {
    throw parseError(reasonOf(cause));
  }
}

/** Throws `too_large`, where the broker would drop the connection or give a vaguer error. */
export function checkSize(text: string, max: number): void {
  if (exceedsBytes(text, max)) throw overCap(max);
}

export function overCap(max: number): ServiceError {
  const data = { limit: 'channel', max };
  return new ServiceError(`The message is over this channel's limit of ${max} bytes`, { type: 'too_large', data });
}

/** The first characters of a message that could not be read. They may tell its id. */
export function headOf(body: Uint8Array | string): string {
  return typeof body === 'string' ? body : Buffer.from(body.subarray(0, 200)).toString();
}

/** Hands a reply to the client. */
export function receiveReply(inbox: Inbox, body: Uint8Array | string): void {
  try {
    inbox.receive(textOf(body, inbox.limits));
  } catch (error) {
    inbox.unreadable(error as ServiceError, headOf(body));
  }
}

/** Writes a UTF-16 code unit as JSON would escape it. */
export function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
