/* eslint-disable @typescript-eslint/no-explicit-any -- an untyped service takes and gives anything */
import type { CallOptions, EmitOptions, Items } from './call-options.js';
import type { ServiceError } from './errors.js';

export type { CallOptions, EmitOptions };

/** The contract of a service whose types are not known. */
export type AnyContract = Record<string, { data: any; result: any; item: any }>;

/** A service's signals by name, from `typeof setup` or from generated declarations. */
export type ContractOf<Service> = Service extends (...args: any[]) => infer Returned
  ? Awaited<Returned> extends { '~signals': infer Signals extends { name: string } }
    ? { [Signal in Signals as Signal['name']]: Signal }
    : AnyContract
  : Service;

/** A value as it arrives: dates and binary data are text, and methods are gone. */
export type Arrived<T> = unknown extends T ? T
  : T extends string | number | boolean | null | undefined ? T
  : T extends Uint8Array ? string
  : T extends { toJSON(): infer Json } ? Json
  : T extends readonly unknown[] ? { [Index in keyof T]: ArrivedAlone<T[Index]> }
  : T extends ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> ? Record<string, never>
  : T extends object ? { [Key in keyof T as UnlessMethod<T[Key], Key>]: Arrived<T[Key]> }
  : never;

type UnlessMethod<Value, Key> = unknown extends Value ? Key : Value extends (...args: any[]) => any ? never : Key;

/** The same where a value cannot be left out, so that nothing becomes `null`. */
export type ArrivedAlone<T> = unknown extends T ? T : T extends void ? null : Arrived<T>;

export type DataOf<Signal> = Signal extends { data: infer Data } ? Data : never;
export type ResultOf<Signal> = Signal extends { result: infer Result } ? Result : never;
export type ItemOf<Signal> = Signal extends { item: infer Item } ? Item : never;

/** Data may be left out where the signal needs none. */
export type CallArguments<Signal> = Record<never, never> extends DataOf<Signal>
  ? [data?: DataOf<Signal>, options?: CallOptions]
  : [data: DataOf<Signal>, options?: CallOptions];

/** A service as an object: `handle.greet(data)` calls a signal, and `handle.watch.stream(data)` streams one. */
export type Handle<Service = AnyContract> = {
  readonly [Name in keyof ContractOf<Service>]: HandleSignal<ContractOf<Service>[Name]>;
};

interface HandleSignal<Signal> {
  (...args: CallArguments<Signal>): Promise<ResultOf<Signal>>;
  stream(...args: CallArguments<Signal>): AsyncIterableIterator<ItemOf<Signal>>;
  subscribe(...args: CallArguments<Signal>): Items<ItemOf<Signal>>;
}

/** The errors that a signal declares, as `ServiceError`s that `type` tells apart. */
export type ErrorOf<Service, Signal extends keyof ContractOf<Service>> =
  ContractOf<Service>[Signal] extends { error?: infer Declared }
    ? Declared extends { type: infer Type extends string; data: infer Data } ? ServiceError<Type, Data> : never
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

/** The ways to reach other services. */
export interface Caller<Services = AnyServices> {
  /** Lets a function that takes a client infer its services. It has no value. */
  readonly '~services'?: Services;
  /** Calls a signal, and gives the outcome to a Node-style callback. */
  remote<Name extends keyof Services & string, Signal extends SignalName<Services, Name>>(
    service: Name,
    signal: Signal,
    ...args: CallbackArguments<SignalAt<Services, Name, Signal>>
  ): void;
  /** Calls a signal. */
  remote<Name extends keyof Services & string, Signal extends SignalName<Services, Name>>(
    service: Name,
    signal: Signal,
    ...args: CallArguments<SignalAt<Services, Name, Signal>>
  ): Promise<ResultOf<SignalAt<Services, Name, Signal>>>;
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
  emit(name: string, data?: unknown, options?: EmitOptions): Promise<void>;
}

/** @internal How a server reaches other services. The client room implements it, and the server room uses it. */
export interface OutboundCaller extends Caller {
  readonly names: string[];
  reaches(service: string): boolean;
  handle(service: string): Handle;
}
