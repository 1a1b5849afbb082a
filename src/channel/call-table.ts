import { splitMethod } from '../protocol/description.js';
import { type ServiceError, unavailable } from '../protocol/errors.js';
import { exceedsBytes, type Limits, tooLarge } from '../protocol/limits.js';
import {
  type Chunk, fromWireError, type Identity, isRecord, type Request, type Response, sniffId,
} from '../protocol/messages.js';
import { isBatchText, parseMessage } from '../protocol/parse.js';
import { requestText } from '../protocol/request-text.js';
import { IdTable } from '../runtime/id-table.js';
import type { Carrier, Fate, OutgoingCall } from './client-channel.js';

/** Counts the `rpc.changed` notices and new links, after either of which a cached description may be out of date. */
export const changeNotices = { count: 0 };

/** An answer, or a notification from the server. */
type Incoming = Partial<Response> & {
  method?: string;
  params?: Chunk & { id?: number; value?: unknown; cursor?: string; count?: number };
};

/**
 * The calls in flight on one connection or HTTP request: writes their requests and routes what comes back. A call
 * leaves the table before it is told its end, so it is told once.
 */
export abstract class CallTable implements Carrier {
  protected readonly calls = new IdTable<OutgoingCall>();
  /** The source last named. It holds for the later requests of a session too. */
  protected source: Identity | undefined;
  /** Every request names its source. With several, a request that is lost would give its successors another's. */
  protected repeatsSource = false;
  /** The server's limit on a message, if it has told. */
  protected serverBytes = Infinity;

  constructor(
    readonly address: string,
    readonly limits: Limits,
    protected readonly plain: boolean,
  ) {}

  abstract drop(call: OutgoingCall): void;
  abstract pull(call: OutgoingCall, count: number): void;
  abstract read(call: OutgoingCall, count: number): void;
  /** The far end sent something that belongs to no one call and spoils them all. */
  protected abstract broken(error: ServiceError, fate: Fate): void;
  /** A call's result is a file, for which the server wants a request of its own. Returns true if it gets one. */
  protected sendsAlone(_id: unknown): boolean {
    return false;
  }
  /** A call has left the table. */
  protected released(): void {}
  /** The server sent a notification. */
  protected notice(_method: string, _params?: Incoming['params']): void {}

  receive(text: string): void {
    let parsed: unknown;
    try {
      // The deepest data stands in an error: message, error, data, details.
      parsed = parseMessage(text, this.limits, isBatchText(text) ? 4 : 3);
    } catch (error) {
      return this.unreadable(error as ServiceError, text);
    }
    if (Array.isArray(parsed)) parsed.forEach((message) => this.deliver(message));
    else this.deliver(parsed);
  }

  /** A message could not be read. `head` is how it starts. */
  unreadable(error: ServiceError, head = ''): void {
    if (error.type !== 'too_large') return this.#notJsonRpc(head);
    const id = sniffId(head);
    if (id === null) return this.broken(error, 'unknown');
    const call = this.calls.get(id as number);
    if (!call) return;
    this.drop(call);
    call.fail(error, 'answered');
  }

  deliver(parsed: unknown): void {
    if (!isRecord(parsed)) return this.#notJsonRpc(JSON.stringify(parsed));
    const { id, method, params, result, error } = parsed as Incoming;
    if (method !== undefined) return this.#notified(method, params);
    if (error) {
      const fate = !this.plain && error.data?.unrun === true ? 'unrun' : 'answered';
      // The server could not read the request, which may have been the one that named the source.
      if (error.data?.type === 'too_large') this.repeatsSource = true;
      if (error.data?.unhandled && Object(error.data.details).alone && this.sendsAlone(id)) return;
      if (id == null) this.broken(fromWireError(error), fate);
      else this.answered(id as number, fate)?.fail(fromWireError(error), fate);
    } else if (id === undefined) {
      this.#notJsonRpc(JSON.stringify(parsed));
    } else {
      this.answered(id as number, 'answered', result)?.answer(result ?? null);
    }
  }

  /** Enters `call` in the table and makes its request. */
  protected request(call: OutgoingCall, live: boolean): Request {
    const data = call.data.value;
    const id = call.kind === 'notification' ? undefined : call.id;
    this.calls.add(call);
    call.carrier = this;
    if (this.plain) {
      const [service, signal] = splitMethod(call.method);
      const params = data === undefined || (typeof data === 'object' && data) ? data : [data];
      return { jsonrpc: '2.0', id, method: service === call.service ? signal : call.method, params };
    }
    const meta = call.meta(live);
    if (this.source && this.source !== call.source) this.repeatsSource = true;
    if (this.repeatsSource || !this.source) meta.source = this.source = call.source;
    const isParams = data === undefined || isRecord(data) || (call.isPositional && Array.isArray(data));
    const params = isParams ? data : [data];
    return { jsonrpc: '2.0', id, method: call.method, params, meta };
  }

  /** The request's text. One over the limit fails its call instead. */
  protected encode(call: OutgoingCall, request: Request): string | undefined {
    const text = requestText(request);
    const messageBytes = Math.min(call.limits.messageBytes, this.serverBytes);
    if (!exceedsBytes(text, messageBytes)) return text;
    this.repeatsSource = true;
    const error = Object.assign(tooLarge('messageBytes', { ...call.limits, messageBytes }), { mayHaveRun: false });
    this.take(call.id)?.fail(error, 'answered');
    return undefined;
  }

  protected answered(id: number, _fate: Fate, _result?: unknown): OutgoingCall | undefined {
    return this.take(id);
  }

  protected take(id: number): OutgoingCall | undefined {
    const call = this.calls.get(id);
    if (!call) return undefined;
    this.calls.delete(call);
    call.carrier = undefined;
    this.released();
    return call;
  }

  protected takeAll(): OutgoingCall[] {
    return this.calls.all().sort((a, b) => a.id - b.id).flatMap(({ id }) => this.take(id) ?? []);
  }

  #notified(method: string, params: Incoming['params']): void {
    if (method === 'rpc.item' || method === 'rpc.update' || method === 'rpc.head' || method === 'rpc.beat') {
      this.calls.get(params?.id as number)?.push(method, params?.value, params?.cursor);
    } else if (method === 'rpc.file') {
      this.calls.get(params?.id)?.receiveFile(params?.value);
    } else if (method === 'rpc.chunk') {
      this.calls.get(params?.id)?.download?.push(params!);
    } else if (method === 'rpc.changed') {
      changeNotices.count++;
    }
    this.notice(method, params);
  }

  #notJsonRpc(text: string): void {
    this.broken(unavailable(this.address, `its answer is not JSON-RPC: ${text.slice(0, 80)}`), 'unknown');
  }
}

/** A name that nobody can guess. Pages that are not served over HTTPS have no `randomUUID`. */
export function randomName(): string {
  return crypto.getRandomValues(new BigUint64Array(2)).reduce((name, part) => name + part.toString(36), '');
}
