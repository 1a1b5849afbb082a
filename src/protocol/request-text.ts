import { isRecord, type Request, type RequestMeta } from './messages.js';

/** Writes JSON data, and keeps the text for as long as it is given equal data. That data must not change afterwards. */
class Repeated {
  #value: unknown;
  #text = '';

  textOf(value: unknown): string {
    if (!isSame(value, this.#value)) this.#text = JSON.stringify((this.#value = value));
    return this.#text;
  }
}

const methods = new Repeated();
const metas = new Repeated();

/** `JSON.stringify(request)`, made quicker: calls that are made together mostly share their method and their `meta`. */
export function requestText(request: Request): string {
  const { id, method, params, meta } = request;
  if (typeof id !== 'number' || params === undefined || meta === undefined) return JSON.stringify(request);
  const start = `{"jsonrpc":"2.0","id":${id},"method":${methods.textOf(method)}`;
  return `${start},"params":${JSON.stringify(params)},"meta":${metaText(meta)}}`;
}

/** A gateway gives each call a key of its own. It is written apart, so that the calls still share the rest. */
function metaText(meta: RequestMeta): string {
  const { idempotencyKey } = meta;
  if (idempotencyKey === undefined) return metas.textOf(meta);
  const shared = { ...meta };
  shared.idempotencyKey = undefined;
  // A member always follows the comma, since a client's `meta` has `timeout` and `sent`.
  return `{"idempotencyKey":${JSON.stringify(idempotencyKey)},${metas.textOf(shared).slice(1)}`;
}

function isSame(one: unknown, other: unknown): boolean {
  if (one === other) return true;
  if (!isRecord(one) || !isRecord(other)) return false;
  const otherKeys = Object.keys(other);
  let count = 0;
  for (const key in one) if (key !== otherKeys[count++] || !isSame(one[key], other[key])) return false;
  return count === otherKeys.length;
}
