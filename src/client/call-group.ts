import type { CallOptions } from '../protocol/contract.js';
import { timedOut } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { now } from '../runtime/deadlines.js';
import type { ClientCore } from './client-core.js';
import { Pending, type Terms } from './pending.js';

/** Several calls, and the work between them, under the terms of one: its deadline, its abort, the client's closing. */
export class Errand {
  readonly #terms: Terms;

  constructor(private readonly name: string, private readonly core: ClientCore, options: CallOptions | undefined) {
    this.#terms = core.termsOf(options, true);
  }

  get meta(): Meta | undefined {
    return this.#terms.meta;
  }

  /** Waits for work that is no call, for as long as a call would be waited for. */
  wait<Value>(work: () => Value | Promise<Value>): Promise<Value> {
    const pending = new Pending(this.name, this.#terms, this.core);
    if (pending.watch()) {
      (async () => work())().then((value) => pending.resolve(value), (error) => pending.reject(error));
    }
    return pending.promise as Promise<Value>;
  }

  /** The options for a call that is made now. Throws if no time is left. */
  optionsNow(): CallOptions {
    const timeout = this.#terms.expires - now();
    if (timeout <= 0) throw timedOut(this.name);
    return { ...this.#terms.options, timeout };
  }
}
