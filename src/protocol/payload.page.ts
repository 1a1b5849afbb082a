import { type Limits, tooLarge } from './limits.js';
import { nestsDeeperThan } from './nesting.js';
import { toBase64 } from './payload.js';

export { fromBase64, toBase64 } from './payload.js';

/** More than the members around a payload take in any message, the caller's own `meta` aside. */
const ENVELOPE_BYTES = 4096;

/** A value after a trip through JSON, with binary data as base64 text. A page has no server to share it with. */
export class Payload {
  readonly value: unknown;
  /** Its length as JSON. */
  readonly weight: number;

  /** Throws a `TypeError` for a cycle or a BigInt, and `too_large` for a value nested too deeply. */
  constructor(original: unknown, limits: Limits) {
    const text = JSON.stringify(original, function (this: Record<string, unknown>, key, value: unknown) {
      // `value` has been through `toJSON`, which a bundler's stand-in for Buffer has.
      return this[key] instanceof Uint8Array ? toBase64(this[key]) : value;
    }) ?? '';
    if (nestsDeeperThan(text, limits.depth)) throw tooLarge('depth', limits);
    this.value = text ? JSON.parse(text) : undefined;
    this.weight = text.length;
  }

  isWellWithin(limits: Limits, beside?: Payload): boolean {
    return (this.weight + (beside?.weight ?? 0)) * 3 + ENVELOPE_BYTES <= limits.messageBytes;
  }
}
