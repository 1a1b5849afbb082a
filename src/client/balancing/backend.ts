import type { ClientChannel, Interceptor, OutgoingCall } from '../../channel/client-channel.js';
import { Watchdog } from '../../channel/watchdog.js';
import { retryAfterOf, unavailable } from '../../protocol/errors.js';
import { now } from '../../runtime/deadlines.js';
import { IdTable } from '../../runtime/id-table.js';
import { RecentMedian } from '../../runtime/recent-median.js';

const FIRST_REST = 250;
const LONGEST_REST = 5000;
const LONGEST_ASKED_REST = 60_000;
/** A backend that takes calls and answers none is as good as down. */
const TIMEOUTS_IN_A_ROW = 5;
/** Milliseconds added to every latency, so that differences which no caller would notice do not break the turns. */
const LATENCY_FLOOR = 40;
/** A backend that has been passed over for this long gets a call, to show whether it is still slow. */
const LATENCY_KEPT = 2500;
const PROBE_TIMEOUT = 2000;

type Failure = Parameters<Interceptor>[0];

/** One of the channels that are balanced over, with its circuit breaker and what is known of its speed. */
export class Backend {
  /** On the `now()` clock; 0 while it is healthy. */
  restsUntil = 0;
  #rest = 0;
  #timeouts = 0;
  /** Goes up when it is sent to rest, so that the other calls that were on it then do not count again. */
  #epoch = 0;
  #load = 0;
  #onIdle: (() => void) | undefined;
  /** The calls that are owed an answer. Streams last as long as they like, so they do not count. */
  readonly #pending = new IdTable<OutgoingCall>();
  readonly #latencies = new RecentMedian();
  #latency = 0;
  #measuredAt = 0;
  #calledAt = 0;
  /** The latest call, through whose client probes are sent, and the backends that it could have gone to. */
  #prober: OutgoingCall | undefined;
  #peers: Backend[] = [];
  #nextProbe = 0;
  readonly #watchdog = new Watchdog({
    isOwed: () => this.#pending.size > 0,
    sendProbe: () => this.#probe(),
    suspect: () => this.#setAside(),
  });

  constructor(readonly channel: ClientChannel) {}

  /** It has failed lately, or has gone silent. */
  get isResting(): boolean {
    if (!this.#watchdog.isSuspect) return this.restsUntil !== 0 && this.restsUntil > now();
    // Probes go on only while calls are being made, so that an idle client does nothing.
    this.#probe();
    return true;
  }

  get isSilent(): boolean {
    return this.#watchdog.isSuspect;
  }

  /** Grows with its latency and its load. The 2 is added so that a difference of one call does not double the cost. */
  cost(call: OutgoingCall, time: number): number {
    return (LATENCY_FLOOR + (this.#isWorthTrying(call, time) ? 0 : this.#latency)) * (this.#pending.size + 2);
  }

  /** Counts an attempt in. The function returned counts it out. */
  begin(call: OutgoingCall, peers: Backend[]): (failure: Failure) => void {
    // After a rest, one call probes it, and the others stay away until that has ended or is overdue.
    const isProbe = this.restsUntil !== 0;
    if (isProbe) this.restsUntil = now() + LONGEST_REST;
    const epoch = this.#epoch;
    const start = call.kind === 'call' ? now() : undefined;
    if (start !== undefined) this.#pending.add(call);
    if (isTimed(call)) this.#calledAt = start!;
    this.#prober = call;
    this.#peers = peers;
    if (!this.channel.plain && !this.channel.publishes) this.#watchdog.asked();
    this.#load++;
    return (failure) => {
      if (start !== undefined) this.#countOut(call, start, failure);
      if (epoch === this.#epoch) this.#judge(failure, isProbe);
      if (--this.#load === 0) this.#onIdle?.();
    };
  }

  /** Resolves once it has no call left. */
  async idle(): Promise<void> {
    if (this.#load > 0) await new Promise<void>((resolve) => (this.#onIdle = resolve));
  }

  /** Its latency is too old to keep `call` away. */
  #isWorthTrying(call: OutgoingCall, time: number): boolean {
    if (time - this.#measuredAt <= LATENCY_KEPT) return false;
    if (this.#pending.size === 0) return true;
    // A pending call will bring news, but a long one may never end. Once it is overdue, one that can be timed follows.
    return isTimed(call) && time - (this.#calledAt + this.#latency) > LATENCY_KEPT;
  }

  /** Calls that have not been written go to another backend, if one is up. The others may yet be answered. */
  #setAside(): void {
    const { channel } = this;
    if (this.#peers.some((peer) => !peer.isResting)) channel.recall?.(unavailable(channel.address, 'it went silent'));
    for (const call of this.#pending.all()) call.hedge(() => this.isSilent);
  }

  #countOut(call: OutgoingCall, start: number, failure: Failure): void {
    this.#pending.delete(call);
    // A refused connection is the circuit breaker's business, but only an answer ends a silence.
    const isRefused = failure?.error.type === 'unavailable' && !this.isSilent;
    if (!failure || failure.fate === 'answered' || isRefused) this.#watchdog.heard();
    if (!isTimed(call)) return;
    // A download is timed until it began, however it ends. By now there may be later news.
    if (call.downloadAt === undefined) this.#measure(start, now(), failure);
    else if (call.downloadAt >= this.#measuredAt) this.#measure(start, call.downloadAt);
  }

  #measure(start: number, end: number, failure?: Failure): void {
    if (failure && !showsSpeed(failure)) return;
    // These show only that it takes at least this long: a refusal may have skipped what holds up the pending calls.
    const isLowerBound = failure?.error.type === 'timeout'
      || (failure?.error.mayHaveRun === false && this.#pending.size > 0);
    const latency = Math.max(end - start, isLowerBound ? this.#latency : 0);
    this.#measuredAt = end;
    this.#latencies.add(latency);
    this.#latency = Math.min(latency, this.#latencies.value);
  }

  #probe(): void {
    if (now() < this.#nextProbe) return;
    this.#nextProbe = Infinity;
    void this.#prober!.probe(this.channel, PROBE_TIMEOUT).then((isHeard) => {
      this.#nextProbe = now() + FIRST_REST;
      if (isHeard) this.#watchdog.heard();
    });
  }

  #judge(failure: Failure, isProbe: boolean): void {
    const type = failure?.error.type;
    if (type === 'cancelled') {
      // That tells nothing, so the next call probes.
      if (isProbe && this.restsUntil !== 0) this.restsUntil = now();
    } else if (type === 'timeout') {
      if (++this.#timeouts >= TIMEOUTS_IN_A_ROW || isProbe) this.#sendToRest();
    } else if (type === 'unavailable' && failure!.fate !== 'answered') {
      this.#sendToRest(retryAfterOf(failure!.error));
    } else {
      this.restsUntil = this.#rest = this.#timeouts = 0;
    }
  }

  #sendToRest(asked = 0): void {
    this.#epoch++;
    this.#rest = Math.min(this.#rest * 2 || FIRST_REST, LONGEST_REST);
    this.restsUntil = now() + Math.max(this.#rest, Math.min(asked, LONGEST_ASKED_REST));
  }
}

/** An upload takes as long as its size and its sender make it. */
function isTimed(call: OutgoingCall): boolean {
  return call.kind === 'call' && !call.upload;
}

/** An overload and a lost connection say nothing of a backend's speed. */
function showsSpeed({ error, fate }: NonNullable<Failure>): boolean {
  return error.type === 'timeout' || (fate === 'answered' && error.type !== 'overloaded');
}
