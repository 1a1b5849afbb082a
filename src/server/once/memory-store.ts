import { now } from '../../runtime/deadlines.js';
import { checkOptions, POSITIVE } from '../../runtime/options.js';
import type { OnceClaim, OnceRecord, OnceStore } from './store.js';

interface Entry {
  fingerprint: string;
  /** While it is running. An entry with neither owner nor answer only remembers that the key was here. */
  owner?: string;
  answer?: string;
  expires: number;
}

/** About what an entry takes, apart from its answer. */
const ENTRY_BYTES = 300;
/** Milliseconds for which a freed key is remembered, so that a client's retry is still vouched for. */
const FREED_KEPT = 60_000;

/** A store in this process. Past `maxBytes` (default: 32 MiB), it forgets the oldest answers first. */
export function memoryStore(options: { maxBytes?: number } = {}): OnceStore {
  checkOptions('memoryStore', options, { maxBytes: POSITIVE });
  return new MemoryStore(options.maxBytes ?? 32 * 1024 * 1024);
}

class MemoryStore implements OnceStore {
  /** `callsInFlight` bounds these, and none may be forgotten. */
  readonly #running = new Map<string, Entry>();
  /** Oldest first. */
  readonly #ended = new Map<string, Entry>();
  /** Kept between calls, since a new iterator would pass over every deleted entry again. */
  readonly #cursor = this.#ended.entries();
  #oldest: [string, Entry] | undefined;
  #bytes = 0;

  constructor(private readonly maxBytes: number) {}

  async claim({ key, fingerprint, owner, lease, isRepeat }: OnceClaim): Promise<OnceRecord> {
    const time = now();
    const entry = this.#running.get(key) ?? this.#ended.get(key);
    if (entry && entry.expires > time) {
      if (entry.owner !== undefined) return { state: 'running', fingerprint: entry.fingerprint };
      if (entry.answer !== undefined) return { state: 'done', fingerprint: entry.fingerprint, answer: entry.answer };
    }
    if (!entry && isRepeat) return { state: 'unknown' };
    this.#forget(key);
    this.#running.set(key, { fingerprint, owner, expires: time + lease });
    return { state: 'claimed' };
  }

  async renew({ key, owner, lease }: OnceClaim): Promise<void> {
    const entry = this.#running.get(key);
    if (entry?.owner === owner) entry.expires = now() + lease;
  }

  async complete(claim: OnceClaim, answer: string, keep: number): Promise<void> {
    const entry = this.#running.get(claim.key) ?? this.#ended.get(claim.key);
    const isFree = !entry || entry.expires <= now() || (entry.owner ?? entry.answer) === undefined;
    if (isFree || entry.owner === claim.owner) this.#end(claim, answer, keep);
  }

  async release(claim: OnceClaim): Promise<void> {
    if (this.#running.get(claim.key)?.owner === claim.owner) this.#end(claim, undefined, FREED_KEPT);
  }

  #end({ key, fingerprint }: OnceClaim, answer: string | undefined, keep: number): void {
    const time = now();
    const entry = { fingerprint, answer, expires: time + keep };
    this.#running.delete(key);
    this.#forget(key);
    this.#ended.set(key, entry);
    this.#bytes += sizeOf(entry);
    while (this.#ended.size > 1) {
      const [oldKey, old] = (this.#oldest ??= this.#cursor.next().value!);
      const isThere = this.#ended.get(oldKey) === old;
      if (isThere && this.#bytes <= this.maxBytes && old.expires > time) break;
      if (isThere) this.#forget(oldKey);
      this.#oldest = undefined;
    }
  }

  #forget(key: string): void {
    const entry = this.#ended.get(key);
    if (entry && this.#ended.delete(key)) this.#bytes -= sizeOf(entry);
  }
}

function sizeOf({ answer = '' }: Entry): number {
  return ENTRY_BYTES + answer.length * 2;
}
