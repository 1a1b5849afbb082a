import type { ServiceError } from '../protocol/errors.js';
import { type Limits, overloaded } from '../protocol/limits.js';
import { now } from '../runtime/deadlines.js';

/** Up to this many bytes a message never waits: `callsInFlight` bounds those well enough. */
export const TINY = 4 * 1024;
/** A message above this is large. Large ones leave a quarter of the budget to the others. */
export const LARGE = 64 * 1024;
/** Milliseconds between looks at the sockets, while anything waits for room. */
const POLL = 5;
/** While the budget is full, a peer that holds part of it has to move `LARGE` bytes in this many milliseconds. */
const STALL = 10_000;
/** No peer can move while the event loop is blocked, so one wait counts for no more milliseconds than this. */
const LONGEST_WAIT = 500;

/** Who holds bytes of the budget: one connection or request. @internal */
export interface Holder {
  /** The bytes that were written for it and have not left this process. */
  unsent?(): number;
  /** The bytes that it has moved so far, in either direction. */
  progress?(): number;
  /** Hangs up on it. */
  cutOff?(error: ServiceError): void;
}

/** One holder's part of a budget. @internal */
export class Account {
  /** Bytes of its messages that are being read or handled. */
  incoming = 0;
  /** Bytes that its running calls are expected to answer with. */
  expected = 0;
  /** Bytes set aside for a message that is still arriving. */
  reserved = 0;
  progress = -Infinity;
  /** Milliseconds since it last moved `LARGE` bytes. */
  stalledFor = 0;

  constructor(readonly holder: Holder) {}

  get unsent(): number {
    return this.holder.unsent?.() ?? 0;
  }
}

/**
 * Bounds the bytes that a server holds for its callers. Messages and answers have half each, so that calls which wait
 * for room for their answers cannot be waiting for their own messages. @internal
 */
export class MemoryBudget {
  readonly #limits: Limits;
  readonly #half: number;
  readonly #halfEach: number;
  #incoming = 0;
  #expected = 0;
  /** The accounts that may have unsent or reserved bytes. */
  readonly #watched = new Set<Account>();
  #waiting: (() => boolean)[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The total of unsent bytes, while those who wait are being looked at. */
  #knownUnsent: number | undefined;

  constructor(limits: Limits) {
    this.#limits = limits;
    this.#half = limits.bytesInFlight / 2;
    this.#halfEach = limits.connectionBytes / 2;
  }

  /**
   * Whether a message of this size may be taken in. The message itself is not counted, so that any message fits an
   * empty budget.
   */
  mayRead(account: Account, bytes: number): boolean {
    return bytes <= TINY || (account.incoming < this.#halfEach && this.#incoming < this.#ceiling(bytes));
  }

  /** Whether a call may start whose answer will be about this size, or a push of this size may be written. */
  mayStart(account: Account, answerBytes: number): boolean {
    if (answerBytes <= TINY) return account.unsent < this.#halfEach;
    return account.unsent + account.expected < this.#halfEach
      && this.#unsent() + this.#expected < this.#ceiling(answerBytes);
  }

  /**
   * Throws if an answer that is ready cannot be kept. Its call has run, so it may overshoot the budget for as long as
   * the process is not in danger. A peer that has read all its earlier answers gets more room.
   */
  checkAnswer(account: Account, bytes: number): void {
    if (bytes <= TINY) return;
    const unsent = this.#unsent();
    if (unsent >= this.#half) this.#poll();
    if (unsent >= this.#half && unsent >= Math.max(this.#half, heapBytes() / 5) * (account.unsent > 0 ? 1 : 1.25)) {
      throw overloaded('The call ran, but too many answers are waiting to be read', 'bytesInFlight', this.#limits);
    }
    this.watch(account);
  }

  /** Counts the account's unsent bytes from now until they have left. */
  watch(account: Account): void {
    this.#watched.add(account);
  }

  addIncoming(account: Account, bytes: number): void {
    account.incoming += bytes;
    this.#incoming += bytes;
  }

  addExpected(account: Account, bytes: number): void {
    account.expected += bytes;
    this.#expected += bytes;
  }

  /** Sets bytes aside for a message that is arriving, in place of what the account had set aside before. */
  reserve(account: Account, bytes: number): void {
    this.addIncoming(account, bytes - account.reserved);
    if (account.unsent === 0) account.progress = -Infinity;
    account.reserved = bytes;
    if (bytes > 0) this.watch(account);
    else if (account.unsent === 0) this.#watched.delete(account);
  }

  /** Calls `tryAgain` from time to time, in order of arrival, until it returns true. */
  wait(tryAgain: () => boolean): void {
    this.#waiting.push(tryAgain);
    this.#poll();
  }

  /** Runs `work` as soon as `isReady`, before anyone else can take the room. */
  runWhen(isReady: () => boolean, work: () => void): Promise<void> {
    return new Promise((resolve) => this.wait(() => {
      if (!isReady()) return false;
      resolve((async () => work())());
      return true;
    }));
  }

  #ceiling(bytes: number): number {
    return bytes > LARGE ? this.#half * 0.75 : this.#half;
  }

  #unsent(): number {
    if (this.#knownUnsent !== undefined) return this.#knownUnsent;
    let total = 0;
    for (const account of this.#watched) {
      const { unsent } = account;
      total += unsent;
      if (unsent > 0 || account.reserved > 0) continue;
      this.#watched.delete(account);
      account.progress = -Infinity;
    }
    return total;
  }

  #poll(): void {
    if (this.#timer) return;
    const start = now();
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      const waiting = this.#waiting;
      this.#waiting = [];
      this.#knownUnsent = this.#unsent();
      const left = waiting.filter((tryAgain) => {
        if (!tryAgain()) return true;
        this.#knownUnsent = undefined;
        this.#knownUnsent = this.#unsent();
        return false;
      });
      this.#knownUnsent = undefined;
      this.#waiting = left.concat(this.#waiting);
      const isFull = this.#incoming >= this.#ceiling(Infinity) || this.#unsent() >= this.#ceiling(Infinity);
      if (isFull) this.#cutOffStalled(Math.min(now() - start, LONGEST_WAIT));
      if (isFull || this.#waiting.length > 0) this.#poll();
    }, POLL).unref();
  }

  #cutOffStalled(waited: number): void {
    for (const account of this.#watched) {
      const progress = account.holder.progress?.();
      if (progress === undefined) continue;
      account.stalledFor += waited;
      if (progress - account.progress >= LARGE) Object.assign(account, { progress, stalledFor: 0 });
      if (account.stalledFor < STALL) continue;
      const what = `A peer was cut off: for ${STALL / 1000} s it held memory that others needed, and hardly moved`;
      this.#watched.delete(account);
      account.holder.cutOff?.(overloaded(what, 'bytesInFlight', this.#limits));
    }
  }
}

function heapBytes(): number {
  return process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit;
}
