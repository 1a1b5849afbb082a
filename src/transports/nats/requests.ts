import {
  type Msg, type MsgHdrs, type NatsConnection, type PermissionViolationError, type Subscription,
} from '@nats-io/transport-node';
import { now } from '../../runtime/deadlines.js';
import { IdTable } from '../../runtime/id-table.js';
import { NO_RESPONDERS, Outage, Unheard } from './outages.js';

const SWEEP_INTERVAL = 100;

interface Waiting {
  id: number;
  subject: string;
  expires: number;
  resolve(answer: Msg): void;
  reject(cause: unknown): void;
}

/**
 * Request and reply, for the events of one connection. The library's `request` makes a timer and an error with its
 * stack for each, even one that succeeds, which costs more than all else in an `emit`.
 */
export class Requests {
  readonly #waiting = new IdTable<Waiting>();
  #subscription: Subscription | undefined;
  #sweep: NodeJS.Timeout | undefined;
  #lastId = 0;

  constructor(private readonly nats: NatsConnection, private readonly inbox: string) {
    void nats.closed().then((cause) => this.#fail(() => true, cause ?? new Error('the connection was closed')));
  }

  send(subject: string, body: Uint8Array, headers: MsgHdrs | undefined, timeout: number): Promise<Msg> {
    return new Promise((resolve, reject) => {
      if (this.#subscription?.isClosed() !== false) {
        this.#subscription = this.nats.subscribe(`${this.inbox}.*`, {
          callback: (error, answer) => (error ? this.#fail(() => true, error) : this.#receive(answer)),
        });
      }
      const id = ++this.#lastId;
      this.nats.publish(subject, body, { headers, reply: `${this.inbox}.${id}` });
      this.#waiting.add({ id, subject, expires: now() + timeout, resolve, reject });
      this.#sweep ??= setInterval(() => this.#expire(), SWEEP_INTERVAL).unref();
    });
  }

  denied(denial: PermissionViolationError): void {
    this.#fail(({ subject }) => subject === denial.subject, denial);
  }

  #receive(answer: Msg): void {
    const waiting = this.#waiting.get(Number(answer.subject.slice(this.inbox.length + 1)));
    if (!waiting) return;
    this.#waiting.delete(waiting);
    if (answer.headers?.code === NO_RESPONDERS) waiting.reject(new Unheard(`no stream takes ${waiting.subject}`));
    else waiting.resolve(answer);
  }

  #expire(): void {
    const time = now();
    this.#fail(({ expires }) => expires <= time, new Outage('no answer came'));
    if (this.#waiting.size > 0) return;
    clearInterval(this.#sweep);
    this.#sweep = undefined;
  }

  #fail(isMeant: (waiting: Waiting) => boolean, cause: unknown): void {
    for (const waiting of this.#waiting.all().filter(isMeant)) {
      this.#waiting.delete(waiting);
      waiting.reject(cause);
    }
  }
}
