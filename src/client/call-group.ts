import type { CallOptions } from '../protocol/contract.js';
import { timedOut } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { now } from '../runtime/deadlines.js';
import type { CallSettings } from './call-settings.js';
import type { ClientCore } from './client-core.js';
import { Pending } from './pending.js';

/** Several calls, and the work between them, bound as one call is: by a deadline, an abort and a closing. */
export class CallGroup {
  readonly #settings: CallSettings;

  constructor(private readonly name: string, private readonly core: ClientCore, options: CallOptions | undefined) {
    this.#settings = core.settingsFor(options);
  }

  get meta(): Meta | undefined {
    return this.#settings.meta;
  }

  /** Waits for work that is no call, for as long as a call would be waited for. */
  wait<Value>(work: () => Value | Promise<Value>): Promise<Value> {
    const pending = new Pending(this.name, this.#settings, this.core);
    if (pending.watch()) {
      (async () => work())().then((value) => pending.resolve(value), (error) => pending.reject(error));
    }
    return pending.promise as Promise<Value>;
  }

  /** The options for a call that is made now. Throws if no time is left. */
  optionsNow(): CallOptions {
    const timeout = this.#settings.expires - now();
    if (timeout <= 0) throw timedOut(this.name);
    return { ...this.#settings.options, timeout };
  }
}
