import type { ClientChannel, OutgoingCall } from '../../channel/client-channel.js';
import type { ChannelOptions } from '../../channel/link.js';
import { channelClosed, REDIAL_PAUSE } from '../../channel/link-channel.js';
import { cannotCarry } from '../../channel/uploads.js';
import { Watchdog } from '../../channel/watchdog.js';
import type { ServiceError } from '../../protocol/errors.js';
import { now } from '../../runtime/deadlines.js';
import { IdTable } from '../../runtime/id-table.js';
import { afterReading, atEndOfTick, pause } from '../../runtime/tick.js';
import { Exchange, type PostListener } from './exchange.js';

/** What HTTP channels take, in Node and in a browser. */
export interface HTTPChannelOptions extends ChannelOptions {
  /** `false` gives each call a request of its own. Default: a tick's calls share one, unless `plain` is set. */
  batch?: boolean;
  /** Sent with every request. */
  headers?: Record<string, string>;
}

/** JSON text, or a call with a file, whose length may not be known. @internal */
export type Body = string | { readonly length: number | undefined; open(): AsyncIterable<Uint8Array> };

/** The means of making requests: undici or fetch. @internal */
export interface Poster {
  /** Never throws. */
  post(body: Body, listener: PostListener): void;
  /** Later requests get new connections. Those under way keep theirs. */
  renew(): void;
  close(): Promise<void>;
}

const PROBE_TIMEOUT = 1500;
const CONTROL_TIMEOUT = 2000;
const IGNORE: PostListener = {
  // A server that never answers must not keep the process alive.
  started: (transfer) => void pause(CONTROL_TIMEOUT).then(() => transfer.abort()),
  responded() {}, received() {}, ended() {}, failed() {},
};

/** @internal */
export function requestHeaders({ plain, headers }: HTTPChannelOptions): Record<string, string> {
  const own = Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
  const accept = plain ? 'application/json' : 'application/x-ndjson, application/json';
  return { 'content-type': 'application/json', accept, ...Object.fromEntries(own) };
}

/** Gathers calls into requests. Until the server is known to be there, one request finds out for all. @internal */
export class HTTPChannel implements ClientChannel {
  readonly plain: boolean;
  readonly #batches: boolean;
  readonly #poster: Poster;
  readonly #exchanges = new IdTable<Exchange>();
  readonly #flushLater = () => this.#flush();
  /** A request cannot be probed on its own connection, so the probe takes the one that the next call would. */
  readonly #watchdog = new Watchdog({
    isOwed: () => false,
    sendProbe: () => this.#probe(),
    suspect: () => this.#setAside(),
  });
  #latest: OutgoingCall | undefined;
  #queue: OutgoingCall[] = [];
  #state: 'unknown' | 'probing' | 'up' | 'closed' = 'unknown';
  #nextDial = 0;

  constructor(readonly address: string, options: HTTPChannelOptions, poster: Poster) {
    this.plain = options.plain ?? false;
    this.#batches = options.batch ?? !this.plain;
    this.#poster = poster;
  }

  send(call: OutgoingCall): void {
    if (this.#state === 'closed') return call.fail(channelClosed(this.address), 'unrun');
    if (call.upload && this.plain) return call.fail(cannotCarry(this.address, 'files'), 'unrun');
    // Only an open connection can have been dropped in silence, as by a NAT, so only then is the watchdog told.
    if (this.#state === 'up' && !this.plain && call.method !== 'rpc.health') {
      this.#latest = call;
      this.#watchdog.asked();
    }
    // With several requests under way, more answers may be waiting to be read. The calls that those set off join this.
    const isBusy = this.#exchanges.size > 1;
    if (this.#state === 'up' && !this.#batches && !isBusy && this.#queue.length === 0) this.resend([call]);
    else if (this.#queue.push(call) === 1) (isBusy ? afterReading : atEndOfTick)(this.#flushLater);
  }

  recall(error: ServiceError): void {
    for (const call of this.#queue.splice(0)) call.fail(error, 'unrun');
    for (const exchange of this.#exchanges.all()) if (!exchange.hasStarted) exchange.close(error, 'unrun');
  }

  async close(): Promise<void> {
    const error = channelClosed(this.address);
    this.#state = 'closed';
    this.#watchdog.stop();
    for (const call of this.#queue.splice(0)) call.fail(error, 'unrun');
    for (const exchange of this.#exchanges.all()) exchange.close(error, 'unknown');
    await this.#poster.close();
  }

  /** Sends calls that never ran in new requests. */
  resend(calls: OutgoingCall[]): void {
    while (calls.length > 0) {
      const exchange = new Exchange(this, calls);
      if (exchange.body !== '') this.#post(exchange);
      calls = calls.slice(exchange.taken);
    }
  }

  /** Sends a control message, and does not care what becomes of it. */
  control(text: string): void {
    if (this.#state !== 'closed') this.#poster.post(text, IGNORE);
  }

  /** A request has found out whether the server is there. */
  dialled(failure?: ServiceError): void {
    if (this.#state === 'closed' || (this.#state === 'up' && !failure)) return;
    this.#state = failure ? 'unknown' : 'up';
    if (!failure) return atEndOfTick(this.#flushLater);
    this.#nextDial = now() + REDIAL_PAUSE;
    for (const call of this.#queue.splice(0)) call.fail(failure, 'unrun');
  }

  heard(): void {
    this.#watchdog.heard();
  }

  finished(exchange: Exchange): void {
    if (this.#exchanges.get(exchange.id)) this.#exchanges.delete(exchange);
  }

  #probe(): void {
    if (this.#state !== 'up') return this.heard();
    void this.#latest!.probe(this, PROBE_TIMEOUT).then((isHeard) => isHeard && this.heard());
  }

  /** If a NAT has forgotten one connection, it has forgotten the idle ones too. */
  #setAside(): void {
    this.#poster.renew();
    this.heard();
    for (const exchange of this.#exchanges.all()) exchange.hedge();
  }

  #flush(): void {
    if (this.#state === 'probing' || this.#state === 'closed') return;
    const wait = this.#state === 'up' ? 0 : this.#nextDial - now();
    if (wait > 0) return void pause(wait).then(this.#flushLater);
    const groups = this.#group(this.#queue.splice(0).filter((call) => !call.settled));
    if (this.#state === 'up') return groups.forEach((group) => this.resend(group));
    if (groups.length === 0) return;
    const [first, ...others] = groups;
    const probe = new Exchange(this, first);
    this.#queue = [...first.slice(probe.taken), ...others.flat(), ...this.#queue];
    if (probe.body === '') return atEndOfTick(this.#flushLater);
    this.#state = 'probing';
    this.#post(probe);
  }

  /** A stream may pause its connection, and a notification is done when its request is, so neither goes with calls. */
  #group(calls: OutgoingCall[]): OutgoingCall[][] {
    if (!this.#batches) return calls.map((call) => [call]);
    const ofKind = (kind: OutgoingCall['kind']) => calls.filter((call) => call.kind === kind && !call.upload);
    const alone = calls.filter((call) => call.kind === 'stream' || call.upload);
    return [ofKind('notification'), ofKind('call'), ...alone.map((call) => [call])]
      .filter((group) => group.length > 0);
  }

  #post(exchange: Exchange): void {
    this.#exchanges.add(exchange);
    const { body, only } = exchange;
    this.#poster.post(only?.upload ? withFile(body, only) : body, exchange);
  }
}

/** A request of known length is cheaper to write and to read than one in chunks. */
function withFile(text: string, call: OutgoingCall): Body {
  const { file } = call.upload!;
  const line = Buffer.from(`${text}\n`);
  async function* open(): AsyncGenerator<Uint8Array> {
    yield line;
    try {
      // With its last byte the request looks whole, so that waits for the source's end.
      let left = file.info.size ?? Infinity;
      let last: Uint8Array | undefined;
      for await (const chunk of file.read()) {
        if ((left -= chunk.length) > 0) yield chunk;
        else last ??= chunk;
      }
      if (last) yield last;
    } catch (error) {
      call.abandon(error as ServiceError);
      throw error;
    }
  }
  return { length: file.info.size ? line.length + file.info.size : undefined, open };
}
