import { type Limits, tooLarge } from './limits.js';

/** More than the members around a payload take in any message, the caller's own `meta` aside. */
const ENVELOPE_BYTES = 4096;
/** The most bytes that JSON spends on one unit of weight: `\u0000` for a character. */
const BYTES_PER_WEIGHT = 6;
export const SCALAR_WEIGHT = 5;

/**
 * A value as it would arrive after a trip through JSON, sharing nothing with the original. Every channel sends this
 * copy, which is why in-process equals the wire. Binary data becomes base64 text.
 */
export class Payload {
  readonly value: unknown;
  readonly #limits: Limits;
  #weight = 0;
  #depth = 0;

  /** Throws a `TypeError` for a cycle or a BigInt, and `too_large` for a value nested too deeply. */
  constructor(original: unknown, limits: Limits) {
    this.#limits = limits;
    try {
      this.value = this.#copy(original, 1, '');
    } catch (error) {
      if (this.#depth > limits.depth && hasCycle(original)) {
        throw new TypeError('it has a circular reference', { cause: error });
      }
      throw error;
    }
  }

  /** Roughly the bytes that it takes. */
  get weight(): number {
    return this.#weight;
  }

  /** How many objects and arrays stand within one another. */
  get depth(): number {
    return this.#depth;
  }

  /** True when a message that holds it, and `beside`, is certain to be within `limits`, without writing it out. */
  isWellWithin(limits: Limits, beside?: Payload): boolean {
    const depth = beside ? Math.max(this.#depth, beside.#depth) : this.#depth;
    const weight = beside ? this.#weight + beside.#weight : this.#weight;
    return depth <= limits.depth && weight * BYTES_PER_WEIGHT + ENVELOPE_BYTES <= limits.messageBytes;
  }

  #copy(value: unknown, depth: number, key: string | number): unknown {
    if (typeof value === 'string') {
      this.#weight += value.length + 1;
      return value;
    }
    this.#weight += SCALAR_WEIGHT;
    if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : null; // -0 + 0 is 0
    if (typeof value === 'boolean' || value === null) return value;
    if (typeof value !== 'object' && typeof value !== 'bigint') return undefined;

    const { toJSON } = value as { toJSON?: unknown };
    if (typeof toJSON !== 'function' || value instanceof Uint8Array) return this.#copyComposite(value, depth);
    const replacement: unknown = toJSON.call(value, String(key));
    return typeof replacement === 'object' && replacement !== null
      ? this.#copyComposite(replacement, depth)
      : this.#copy(replacement, depth, key);
  }

  #copyComposite(value: object | bigint, depth: number): unknown {
    if (typeof value === 'bigint') throw new TypeError('it holds a BigInt');
    const isArray = Array.isArray(value);
    if (!isArray && value.constructor !== Object) {
      if (value instanceof Uint8Array) return this.#copy(toBase64(value), depth, '');
      if (isBoxed(value)) return this.#copy(value.valueOf(), depth, '');
    }
    if (depth > this.#depth && (this.#depth = depth) > this.#limits.depth) throw tooLarge('depth', this.#limits);
    return isArray ? this.#copyArray(value, depth + 1) : this.#copyRecord(value as Record<string, unknown>, depth + 1);
  }

  #copyArray(array: unknown[], depth: number): unknown[] {
    const copy: unknown[] = [];
    for (let index = 0; index < array.length; index++) copy.push(this.#copy(array[index], depth, index) ?? null);
    return copy;
  }

  #copyRecord(record: Record<string, unknown>, depth: number): Record<string, unknown> {
    const copy: Record<string, unknown> = {};
    for (const key in record) {
      if (!Object.prototype.hasOwnProperty.call(record, key)) continue;
      const value = this.#copy(record[key], depth, key);
      if (value === undefined) continue;
      this.#weight += key.length + 1;
      if (key !== '__proto__') copy[key] = value;
      else Object.defineProperty(copy, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return copy;
  }
}

function isBoxed(value: object): boolean {
  return value instanceof String || value instanceof Number || value instanceof Boolean || value instanceof BigInt;
}

export function fromBase64(text: string): Uint8Array {
  if (globalThis.Buffer) return Buffer.from(text, 'base64');
  const binary = atob(text);
  return new Uint8Array(binary.length).map((_zero, at) => binary.charCodeAt(at));
}

export function toBase64(bytes: Uint8Array): string {
  if (globalThis.Buffer) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64');
  let binary = '';
  // A call can take only so many arguments.
  for (let at = 0; at < bytes.length; at += 8192) {
    binary += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + 8192));
  }
  return btoa(binary);
}

function hasCycle(value: unknown): boolean {
  try {
    JSON.stringify(value);
    return false;
  } catch (error) {
    return error instanceof TypeError;
  }
}
