import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { keyInHeaders } from '../../runtime/middleware.js';
import type { Invocation } from '../running/invocation.js';
import type { OnceOptions } from './options.js';

const LONGEST_KEY = 255;

/** A `once` call's key, and the keys of the calls that its handler makes. @internal */
export class OnceKey {
  /** The calls of each method so far. It is there only while the handler runs, so middleware gets no keys. */
  #made: Map<string, number> | undefined;

  constructor(readonly key: string, public fingerprint: string) {}

  set isRunning(isRunning: boolean) {
    this.#made = isRunning ? new Map() : undefined;
  }

  /** Counts by method, so that a handler which runs again gives the same keys to the same calls. */
  derive(method: string): string | undefined {
    if (!this.#made) return undefined;
    const count = this.#made.get(method) ?? 0;
    this.#made.set(method, count + 1);
    return digest([this.key, method, count]);
  }
}

/** The values that a call's guards and filters have read from its `meta`, headers and cookies. @internal */
export class CredentialWatch {
  readonly read = new Map<string, unknown>();

  /** `values`, noting each member that is read. */
  over<Values extends object>(place: string, values: Values): Values {
    return new Proxy(values, {
      get: (target, name) => {
        const value = Reflect.get(target, name);
        if (typeof name === 'string' && Object.hasOwn(target, name)) this.read.set(`${place}.${name}`, value);
        return value;
      },
    });
  }
}

/** The key that a caller has given, or that its client's identity and the request's id make. @internal */
export function givenKey({ event, asked, source, id, peer, isBatched }: Invocation): string | undefined {
  if (event) return event.id;
  // A WebSocket's headers are those of its opening request, and belong to no one call.
  const chosen: unknown = asked.idempotencyKey ?? (peer.answers && keyInHeaders(peer.headers));
  if (chosen === undefined) {
    // Only a client that sends `sent` is known never to use an id twice.
    return asked.sent !== undefined && source.instance && id != null ? `${source.instance}/${id}` : undefined;
  }
  if (typeof chosen === 'string' && chosen !== '' && chosen.length <= LONGEST_KEY) {
    // One header covers a whole batch, whose calls must not be taken for repeats of each other.
    if (asked.idempotencyKey !== undefined || !isBatched) return chosen;
    return id === undefined ? undefined : `${chosen}/${id}`;
  }
  throw new ServiceError(`An idempotency key is text of 1 to ${LONGEST_KEY} characters`, { type: 'invalid_request' });
}

/**
 * Whose call it is. `fields` are those of its data that filters read. A JSON Web Token counts by its subject, so that a
 * key outlives the token. An event has no caller, since it is the same event whoever relays it. @internal
 */
export function callerOf(
  invocation: Invocation,
  watch: CredentialWatch,
  fields: unknown[],
  options: OnceOptions,
): unknown {
  if (invocation.event) return null;
  if (options.caller) {
    const caller = options.caller(invocation.call);
    if (caller == null || caller instanceof Promise) throw new TypeError('once.caller must say at once who is calling');
    return caller;
  }
  const { meta, context: { claims }, peer: { certificate } } = invocation;
  const read = new Map(watch.read).set('meta.authorization', meta.authorization);
  const subject = isRecord(claims) && claims.sub !== undefined ? [claims.iss, claims.sub] : undefined;
  if (subject) for (const place of ['meta', 'headers']) read.delete(`${place}.authorization`);
  return [Object.fromEntries(read), subject, fields, certificate?.subject];
}

/** 43 characters that stand for a JSON value, whatever the order of its members. @internal */
export function digest(value: unknown): string {
  const sorted = (_key: string, member: unknown) => (isRecord(member)
    ? Object.fromEntries(Object.entries(member).sort(([a], [b]) => (a < b ? -1 : 1)))
    : member);
  const { createHash } = process.getBuiltinModule('node:crypto');
  return createHash('sha256').update(JSON.stringify(value, sorted) ?? '').digest('base64url');
}
