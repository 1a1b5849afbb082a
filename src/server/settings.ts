import type { OutboundCaller } from '../protocol/contract.js';
import { reasonOf, ServiceError } from '../protocol/errors.js';
import { DEFAULT_TIMEOUT, type Limits } from '../protocol/limits.js';
import type { CallInfo } from '../runtime/middleware.js';
import { checkOptions, positive, resolveLimits } from '../runtime/options.js';
import { memoryStore } from './once/memory-store.js';
import type { OnceSettings } from './once/once.js';
import { checkOnceOptions, type OnceOptions } from './once/options.js';

/** Finds one kind of dependency by name: a function, or an object that holds them. `undefined` means missing. */
export type Resolver = ((name: string, service: string) => unknown) | Readonly<Record<string, unknown>>;

/** How a server behaves. */
export interface ServerOptions {
  /**
   * Gets each error that no caller is shown. `reference` is the one in the masked error that its caller got.
   * Default: print it on stderr.
   */
  onError?(error: unknown, call?: CallInfo & { readonly reference?: string }): void;
  /** Show callers the message of an unexpected error. For development. */
  exposeErrors?: boolean;
  limits?: Partial<Limits>;
  /** Milliseconds that a call gets if its caller names no deadline. Default: 30,000. */
  timeout?: number;
  /** Milliseconds that a setup function may take. Default: 30,000. */
  setupTimeout?: number;
  /** Milliseconds for which a handler that outlives its call still counts as in flight. Default: 30,000. */
  abandonTimeout?: number;
  /** Where and for how long `once` calls are remembered. */
  once?: OnceOptions;
  /** The service that takes methods which name none, for JSON-RPC clients that expect `subtract`. */
  defaultService?: string;
  /** What the description and its docs site say of the whole API. The title defaults to the services' names. */
  info?: { title?: string; version?: string; _doc?: string };
  /** More kinds of dependency for `s.needs`, such as `{ secret: process.env }`. */
  resolvers?: Record<string, Resolver>;
  /** Stand-ins for what `s.needs` would find, by kind and name. For tests. */
  substitutes?: Record<string, Record<string, unknown>>;
  /** @internal The services are loaded only to be described, so a missing dependency is no fault. */
  describeOnly?: boolean;
}

const DAY = 24 * 60 * 60_000;

export const SERVER_OPTIONS = [
  'onError', 'exposeErrors', 'limits', 'timeout', 'setupTimeout', 'defaultService', 'resolvers', 'substitutes',
  'abandonTimeout', 'once', 'info', 'describeOnly',
];

/** A server's options, checked and with defaults. Every part of the server shares them. @internal */
export class Settings {
  readonly limits: Limits;
  readonly timeout: number;
  readonly setupTimeout: number;
  readonly abandonTimeout: number;
  readonly once: OnceSettings;

  constructor(readonly options: ServerOptions, readonly outbound: OutboundCaller) {
    checkOptions('info', options.info ?? {}, ['title', 'version', '_doc']);
    this.limits = resolveLimits(options.limits);
    this.timeout = positive('timeout', options.timeout ?? DEFAULT_TIMEOUT);
    this.setupTimeout = positive('setupTimeout', options.setupTimeout ?? DEFAULT_TIMEOUT);
    this.once = { store: memoryStore(), keep: DAY, lease: 10_000, ...checkOnceOptions(options.once ?? {}) };
    this.abandonTimeout = positive('abandonTimeout', options.abandonTimeout ?? DEFAULT_TIMEOUT);
  }

  /** Hands an error to `onError`. Never throws. */
  report(error: unknown, call?: CallInfo): void {
    const { onError = print } = this.options;
    (async () => onError(error, call))().catch((failure) => {
      print(error, call);
      print(failure);
    });
  }

  /** Reports an unexpected error, and makes the one that its caller gets. */
  mask(error: unknown, call: CallInfo): ServiceError {
    const reference = crypto.randomUUID();
    this.report(error, Object.assign(call, { reference }));
    const message = this.options.exposeErrors ? reasonOf(error) : `Internal error (reference ${reference})`;
    return new ServiceError(message, { type: 'internal', data: { reference }, cause: error });
  }
}

function print(error: unknown, call?: CallInfo & { reference?: string }): void {
  const place = call ? ` ${JSON.stringify(call.method).slice(1, -1)}` : '';
  console.error('%s', `signalyard:${place}${call?.reference ? ` (reference ${call.reference})` : ''}`, error);
}
