import { reasonOf } from '../../protocol/errors.js';
import { type CallContext, runInContext } from '../../runtime/call-context.js';
import { LONGEST_TIMER } from '../../runtime/deadlines.js';
import type { Catalog } from '../catalog.js';
import { isThenable } from '../running/handler.js';
import type { Settings } from '../settings.js';
import { Rules } from './rules.js';
import type { Signal } from './signal.js';

/** One service on a server: what its setup function has declared, and how far it has got. */
export class HostedService {
  state: 'starting' | 'serving' | 'failed' = 'starting';
  readonly signals = new Map<string, Signal>();
  readonly events = new Map<string, Signal>();
  readonly rules: Rules;
  readonly needs = new Map<string, Set<string>>();
  info: { version?: string; _doc?: string } = {};
  /** Rejects with an error that names the service. */
  started!: Promise<void>;
  /** While an async setup function is running. It may have called `ready()` already. */
  settingUp: Promise<void> | undefined;
  readonly #closeHooks: (() => unknown)[] = [];
  #isClosed = false;

  /** `file` is the module that the setup function came from, if that is known. */
  constructor(
    readonly name: string,
    readonly catalog: Catalog,
    readonly settings: Settings,
    readonly file?: string,
  ) {
    this.rules = new Rules(() => catalog.changed(), catalog.rules);
  }

  /** Its setup function may still declare more. */
  get isUnfinished(): boolean {
    return this.state === 'starting' || this.settingUp !== undefined;
  }

  has(name: string): boolean {
    return this.signals.has(name) || this.events.has(name);
  }

  /** Runs `setup`, which answers through `ready` or its promise. `isReadyOnReturn`: it has no `ready` parameter. */
  start(setup: (ready: (error?: unknown) => void) => unknown, isReadyOnReturn: boolean): Promise<void> {
    const { setupTimeout } = this.settings;
    let timer: NodeJS.Timeout;
    const ready = new Promise<void>((resolve, reject) => {
      const silence = `its setup function neither called ready() nor resolved within ${setupTimeout} ms (setupTimeout)`;
      timer = setTimeout(() => reject(new Error(silence)), Math.min(setupTimeout, LONGEST_TIMER));
      const fail = (error: unknown): void => {
        reject(error);
        // If `ready()` came first, nobody else hears of this.
        this.started?.then(() => this.settings.report(this.#fail(error)), () => {});
      };
      // `ready()` takes effect a little later, so that a throw in the rest of the function still counts.
      const returned = runInContext(new SetupContext(this), () => (
        setup((error) => (error ? fail(error) : setImmediate(resolve)))));
      if (isThenable(returned)) {
        this.settingUp = Promise.resolve(returned)
          .finally(() => {
            this.settingUp = undefined;
            this.catalog.changed();
          })
          .then(() => this.verify())
          .then(resolve, fail);
      } else if (isReadyOnReturn) {
        resolve();
      }
    });
    this.started = ready.finally(() => clearTimeout(timer)).then(() => this.#serve()).catch((error) => {
      throw this.#fail(error);
    });
    return this.started;
  }

  /** Throws if its policy, or the server's, names what it does not have. */
  verify(): void {
    this.rules.verify((name) => this.has(name));
    this.catalog.verify((service) => service !== this);
  }

  /** Resolves when its setup function has ended, well or badly. */
  async finished(): Promise<void> {
    await Promise.allSettled([this.started, this.settingUp]);
  }

  /** A setup function that outlasts the server's closing has its hooks run when it ends. */
  onClose(hook: () => unknown): void {
    this.#closeHooks.push(hook);
    if (this.#isClosed) void this.finished().then(() => this.close());
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const hook of this.#closeHooks.splice(0).reverse()) {
      try {
        await hook();
      } catch (error) {
        this.settings.report(error);
      }
    }
  }

  #serve(): void {
    if (!this.settingUp) this.verify();
    this.state = 'serving';
    this.catalog.changed();
  }

  #fail(cause: unknown): Error {
    this.state = 'failed';
    this.catalog.changed();
    return new Error(`The service "${this.name}" failed to start: ${reasonOf(cause)}`, { cause });
  }
}

/** The context of a setup function, and of whatever it starts. No call is its parent. */
class SetupContext implements CallContext {
  readonly parent = undefined;

  constructor(private readonly service: HostedService) {}

  get isSetup(): boolean {
    return this.service.isUnfinished;
  }
}
