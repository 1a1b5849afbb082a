/* eslint-disable @typescript-eslint/no-explicit-any -- an untyped service takes and gives anything */
import type { ClientChannel } from '../channel/client-channel.js';
import type {
  AnyContract, AnyServices, CallArguments, Caller, CallOptions, Handle, ResultOf, SignalAt, SignalName,
} from '../protocol/contract.js';
import type { ApiDescription } from '../protocol/description.js';
import type { Middleware } from '../runtime/middleware.js';
import type { Callback } from './callbacks.js';
import type { ChainStep } from './chain.js';
import type { Invoke } from './invoke.js';
import type { Job } from './jobs.js';

export type { ServicesOptions } from './options.js';

/** What a client can do in a browser too. */
export interface BasicClient<Known = AnyServices> extends Omit<Caller<Known>, 'emit'> {
  /** Says where a service is, in place of any earlier channel, and returns its handle. */
  connect<Service = never, Name extends string = string>(
    name: Name,
    channel: ClientChannel | string | URL,
  ): Handle<[Service] extends [never] ? (Name extends keyof Known ? Known[Name] : AnyContract) : Service>;
  /** Wraps every call that this client makes. */
  use(middleware: Middleware): this;
  /** Starts a long call, and returns at once. */
  start<Name extends keyof Known & string, Signal extends SignalName<Known, Name>>(
    service: Name,
    signal: Signal,
    ...args: CallArguments<SignalAt<Known, Name, Signal>>
  ): Job<ResultOf<SignalAt<Known, Name, Signal>>>;
  /** The latest status of a job that is running, or among the last 1,000 to end. Throws `not_found` otherwise. */
  poll(id: string): any;
  /** Fetches the description of the server that a service is connected to. */
  describe(service: string, options?: CallOptions): Promise<ApiDescription>;
  /** Rejects what is pending as `cancelled`, and closes the channels. */
  close(): Promise<void>;
}

/** A client for any number of services. `Known` maps their names to `typeof setup` or to generated declarations. */
export interface Client<Known = AnyServices> extends BasicClient<Known>, Pick<Caller<Known>, 'emit'> {
  readonly invoke: Invoke;
  /** Makes calls in order, and gives all their results to a Node-style callback. */
  chain(steps: readonly ChainStep[], callback: Callback<any[]>): void;
  chain(steps: readonly ChainStep[], options: CallOptions | undefined, callback: Callback<any[]>): void;
  /** Makes calls in order, under one deadline, and resolves to all their results. Rejects with a `ChainError`. */
  chain(steps: readonly ChainStep[], options?: CallOptions): Promise<any[]>;
}
