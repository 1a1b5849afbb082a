/* eslint-disable @typescript-eslint/no-explicit-any -- an untyped service takes and gives anything */
import type { CallOptions, EmitOptions, Items } from './call-options.js';
import type { ServiceError } from './errors.js';
import type { HeldEvent } from './messages.js';

export type { CallOptions, EmitOptions };

/** The contract of a service whose types are not known. */
export type AnyContract = Record<string, { data: any; result: any; item: any }>;

/**
 * The project's services and events. Declare them once, and calls between services are typed:
 *
 * ```ts
 * declare module 'signalyard' {
 *   interface Project {
 *     services: { orders: typeof orders; stock: typeof stock };
 *     events: { 'order.placed': { id: string } };
 *   }
 * }
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- a project adds the members
export interface Project {}

type Declared<Key, Otherwise> = Key extends keyof Project ? Project[Key] : Otherwise;
export type ProjectServices = Declared<'services', AnyServices>;
export type ProjectEvents = Declared<'events', Record<string, unknown>>;

/** The project's signal that is named `service.signal`. */
export type ProjectSignal<Method> = Method extends `${infer Name extends keyof ProjectServices}.${infer Signal}`
  ? SignalAt<ProjectServices, Name, Signal & SignalName<ProjectServices, Name>>
  : never;

/** `Awaited` comes last, because it makes the compiler work out every handler's return type. */
type Settled<T> = T extends Promise<infer Promised> ? Promised : Awaited<T>;

/** A service's signals by name, from `typeof setup` or from generated declarations. */
export type ContractOf<Service> = Service extends (...args: any[]) => infer Returned
  ? Settled<Returned> extends { '~signals': infer Signals extends { name: string } }
    ? { [Signal in Signals as Signal['name']]: Signal }
    : AnyContract
  : Service;

export type DataOf<Signal> = Signal extends { data: infer Data } ? Data : never;
export type ResultOf<Signal> = Signal extends { result: infer Result } ? Result : never;
export type ItemOf<Signal> = Signal extends { item: infer Item } ? Item : never;

export type MayLeaveOut<Data> = undefined extends Data ? true : Record<never, never> extends Data ? true : false;

/** Data may be left out where the signal needs none. */
export type CallArguments<Signal> = MayLeaveOut<DataOf<Signal>> extends true
  ? [data?: DataOf<Signal>, options?: CallOptions]
  : [data: DataOf<Signal>, options?: CallOptions];

/** A service as an object: `handle.greet(data)` calls a signal, and `handle.watch.stream(data)` streams one. */
export type Handle<Service = AnyContract> = {
  readonly [Name in keyof ContractOf<Service>]: HandleSignal<ContractOf<Service>[Name]>;
};

/** One signal of a handle. */
export interface HandleSignal<Signal> {
  /** Carries the signal's types. It has no value. */
  readonly '~signal'?: Signal;
  (...args: CallArguments<Signal>): Promise<ResultOf<Signal>>;
  stream(...args: CallArguments<Signal>): AsyncIterableIterator<ItemOf<Signal>>;
  subscribe(...args: CallArguments<Signal>): Items<ItemOf<Signal>>;
}

/** The errors that a signal declares, as `ServiceError`s that `type` tells apart. */
export type ErrorOf<Service, Signal extends keyof ContractOf<Service>> = DeclaredErrorOf<ContractOf<Service>[Signal]>;

export type DeclaredErrorOf<Signal> = 'error' extends keyof Signal
  ? Signal['error'] extends infer Each
    ? Each extends { type: infer Type extends string; data: infer Data } ? ServiceError<Type, Data> : never
    : never
  : never;

/** Service names to `typeof setup` or to generated declarations. */
export type AnyServices = Record<string, AnyContract>;

export type SignalName<Services, Name extends keyof Services> = keyof ContractOf<Services[Name]> & string;
export type SignalAt<Services, Name extends keyof Services, Signal extends SignalName<Services, Name>> =
  ContractOf<Services[Name]>[Signal];

type Callback<Signal> = (error: ServiceError | null, result: ResultOf<Signal>) => void;
type CallbackArguments<Signal> =
  | [callback: Callback<Signal>]
  | [data: DataOf<Signal>, callback: Callback<Signal>]
  | [data: DataOf<Signal>, options: CallOptions | undefined, callback: Callback<Signal>];

type EmitArguments<Data> = MayLeaveOut<Data> extends true
  ? [data?: Data, options?: EmitOptions]
  : [data: Data, options?: EmitOptions];

/** Only `any` fits this, which is what the compiler takes a function to return while it is still working that out. */
export type Unresolved<Key = unknown> = { '~unresolved': Key };

/**
 * A service's contract, or none while the compiler is working it out. That happens where checking a handler's result
 * leads back to its own service. `Key` sets each call apart, so that the compiler keeps this answer for no other.
 */
type ContractNow<Service, Key> =
  Service extends (...args: any[]) => Unresolved<Key> ? AnyContract : ContractOf<Service>;

/** `Arguments`, from the first of which the compiler also infers `Data`. */
type Noting<Name, Data, Arguments extends unknown[]> = [Name] extends [never] ? [Data?, ...unknown[]] : Arguments;

/** The ways to reach other services. */
export interface Caller<Services = AnyServices> {
  /** Lets a function that takes a client infer its services. It has no value. */
  readonly '~services'?: Services;
  /** Calls a signal, and gives the outcome to a Node-style callback. */
  remote<
    Name extends keyof Services & string,
    Signal extends keyof Contract & string,
    Data = unknown,
    Contract = ContractNow<Services[Name], [Signal, Data]>,
  >(service: Name, signal: Signal, ...args: Noting<Name, Data, CallbackArguments<Contract[Signal]>>): void;
  /** Calls a signal. */
  remote<
    Name extends keyof Services & string,
    Signal extends keyof Contract & string,
    Data = unknown,
    Contract = ContractNow<Services[Name], [Signal, Data]>,
  >(
    service: Name,
    signal: Signal,
    ...args: Noting<Name, Data, CallArguments<Contract[Signal]>>
  ): Promise<ResultOf<Contract[Signal]>>;
  /** Sends a call that expects no answer. Resolves once it is on its way. */
  notify<Name extends keyof Services & string, Signal extends SignalName<Services, Name>>(
    service: Name,
    signal: Signal,
    ...args: CallArguments<SignalAt<Services, Name, Signal>>
  ): Promise<void>;
  /** Reads a streaming signal's items. The call starts with the loop, and leaving the loop ends it. */
  stream<Name extends keyof Services & string, Signal extends SignalName<Services, Name>>(
    service: Name,
    signal: Signal,
    ...args: CallArguments<SignalAt<Services, Name, Signal>>
  ): AsyncIterableIterator<ItemOf<SignalAt<Services, Name, Signal>>>;
  /** Reads a stream without a deadline, and opens it again from its last cursor after a restart or a lost link. */
  subscribe<Name extends keyof Services & string, Signal extends SignalName<Services, Name>>(
    service: Name,
    signal: Signal,
    ...args: CallArguments<SignalAt<Services, Name, Signal>>
  ): Items<ItemOf<SignalAt<Services, Name, Signal>>>;
  /** Sends an event to every subscribing service. Resolves once it is on its way and any broker has confirmed it. */
  emit<Name extends keyof ProjectEvents & string>(
    name: Name,
    ...args: EmitArguments<ProjectEvents[Name]>
  ): Promise<void>;
}

/** @internal How a server reaches other services. The client room implements it, and the server room uses it. */
export interface OutboundCaller extends Caller {
  /** The same for all that share their connections. */
  readonly client: object;
  /** Sends an event of an outbox. Resolves to the reason for each of `event.to` that has yet to get it. */
  relay(event: HeldEvent): Promise<Map<string, unknown>>;
  readonly names: string[];
  reaches(service: string): boolean;
  handle(service: string): Handle;
}
