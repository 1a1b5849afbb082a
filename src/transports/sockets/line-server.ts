import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { LineReader, type LineSink } from '../../channel/lines.js';
import type { Account } from '../../channel/memory-budget.js';
import type { Host, Peer, Session } from '../../channel/server-channel.js';
import type { ServiceError } from '../../protocol/errors.js';
import { notification, refusal } from '../../protocol/messages.js';
import { now } from '../../runtime/deadlines.js';
import type { Certificate } from '../../runtime/middleware.js';
import { congestionOf, progressOf } from './congestion.js';
import { hangUp } from './hang-up.js';
import { type Connection, Inflow } from './inflow.js';
import { LineWriter } from './line-writer.js';
import { Presence } from './presence.js';

/** A web page can aim a POST at any port, with a request of its choice as the body. */
const HTTP_REQUEST = /^[A-Z-]+ (\/|https?:|\*)/;
const PING = notification('rpc.ping');

/** The server's end of a connection that carries one JSON text per line. @internal */
export class ServedLines implements Connection, LineSink, Peer {
  readonly address: string | undefined;
  readonly certificate: Certificate | undefined;
  readonly isGateway: boolean | undefined;
  readonly #host: Host;
  readonly #input: Readable;
  readonly #output: Writable;
  readonly #session: Session;
  readonly #writer: LineWriter;
  readonly #inflow: Inflow;
  /** Only a socket's peer can vanish without a word. */
  readonly #presence: Presence | undefined;
  #isFirstLine = true;

  constructor(host: Host, input: Readable, output: Writable, traits: Partial<Peer>) {
    const reader = new LineReader(this, host.limits);
    ({ address: this.address, certificate: this.certificate, isGateway: this.isGateway } = traits);
    this.#host = host;
    this.#input = input;
    this.#output = output;
    this.#writer = new LineWriter(output);
    this.#inflow = new Inflow(host, this, output);
    this.#presence = this.address === undefined ? undefined : new Presence(output as Socket, () => this.reassure());
    this.#session = host.accept(this);
    const lost = () => {
      this.#session.close();
      this.#inflow.close();
    };
    input.on('data', (chunk: Buffer | string) => {
      this.#presence?.heard();
      this.#inflow.receivedAt = now();
      reader.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk);
      this.#inflow.unfinished(reader.unfinished);
    });
    input.on('end', () => {
      reader.end();
      this.#inflow.take(0, () => this.#ended());
    });
    output.on('error', lost).on('close', lost);
    if (input !== (output as unknown)) input.on('error', lost).on('close', () => input.readableEnded || lost());
  }

  get account(): Account {
    return this.#inflow.account;
  }

  get receivedAt(): number {
    return this.#inflow.receivedAt;
  }

  receive(text: string): void {
    if (this.#isFirstLine && this.#turnsAway(text)) return;
    if (this.#inflow.isClear(text.length)) this.#session.receive(text);
    else this.#inflow.take(text.length, () => this.#session.receive(text));
  }

  unreadable(error: ServiceError, head: string): void {
    if (this.#isFirstLine && this.#turnsAway(head)) return;
    this.#inflow.take(0, () => this.#session.refuse(error, head));
  }

  send(text: string): void {
    this.#writer.write(text);
  }

  congestion(): Promise<void> | undefined {
    return congestionOf(this.#output);
  }

  unsent(): number {
    return this.#output.destroyed ? 0 : this.#output.writableLength + this.#writer.buffered;
  }

  progress(): number {
    return progressOf(this.#output);
  }

  pause(): void {
    this.#input.pause();
  }

  resume(): void {
    this.#input.resume();
  }

  /** Another project's client has not asked for notifications, and may not expect any. */
  reassure(): void {
    if (this.#session.greeted) this.send(PING);
  }

  heartbeat(): void {
    this.#presence?.beat(this.#session.answersPings, this.#inflow.isPaused);
  }

  cutOff(error: ServiceError): void {
    this.#host.report(error);
    this.send(refusal(error));
    void this.close();
  }

  close(): Promise<void> {
    this.#session.close();
    this.#inflow.close();
    this.#writer.end();
    return hangUp(this.#input, this.#output, this.#session.greeted);
  }

  #ended(): void {
    // Our client ends its side only when it leaves. Any other may just have said all that it has to.
    if (this.#session.greeted) void this.close();
    else this.#session.finish('answered', () => this.#writer.end());
  }

  #turnsAway(firstLine: string): boolean {
    this.#isFirstLine = false;
    if (!HTTP_REQUEST.test(firstLine)) return false;
    this.#writer.write('HTTP/1.1 400 Bad Request\r\nconnection: close\r\n\r\nThis port takes JSON lines, not HTTP.');
    void this.close();
    return true;
  }
}
