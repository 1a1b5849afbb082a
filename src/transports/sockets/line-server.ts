import type { Readable, Writable } from 'node:stream';
import { LineReader, type LineSink } from '../../channel/lines.js';
import type { Host, Peer, Session } from '../../channel/server-channel.js';
import type { ServiceError } from '../../protocol/errors.js';
import { congestionOf, Inflow } from './congestion.js';
import { hangUp } from './hang-up.js';
import { LineWriter } from './line-writer.js';

/** A web page can aim a POST at any port, with a request of its choice as the body. */
const HTTP_REQUEST = /^[A-Z-]+ (\/|https?:|\*)/;

/** The server's end of a connection that carries one JSON text per line. */
export class ServedLines implements LineSink {
  readonly #input: Readable;
  readonly #output: Writable;
  readonly #session: Session;
  readonly #writer: LineWriter;
  readonly #inflow: Inflow;
  #isFirstLine = true;

  constructor(host: Host, input: Readable, output: Writable, traits: Partial<Peer>) {
    const writer = (this.#writer = new LineWriter(output));
    const reader = new LineReader(this, host.limits);
    this.#input = input;
    this.#output = output;
    this.#inflow = new Inflow(input, output);
    const congestion = () => congestionOf(output);
    this.#session = host.accept({ ...traits, send: (text) => writer.write(text), congestion });
    const lost = () => this.#session.close();
    input.on('data', (chunk: Buffer | string) => reader.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk));
    input.on('end', () => {
      reader.end();
      this.#inflow.take(() => this.#ended());
    });
    output.on('error', lost).on('close', lost);
    if (input !== (output as unknown)) input.on('error', lost).on('close', () => input.readableEnded || lost());
  }

  receive(text: string): void {
    if (this.#isFirstLine && this.#turnsAway(text)) return;
    if (this.#inflow.isClear) this.#session.receive(text);
    else this.#inflow.take(() => this.#session.receive(text));
  }

  unreadable(error: ServiceError, head: string): void {
    if (this.#isFirstLine && this.#turnsAway(head)) return;
    this.#inflow.take(() => this.#session.refuse(error, head));
  }

  close(): Promise<void> {
    this.#session.close();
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
