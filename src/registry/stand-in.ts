/* eslint-disable @typescript-eslint/no-explicit-any -- an original of unknown type takes and gives anything */
import type { Arrived } from '../protocol/arrived.js';
import type { Caller } from '../protocol/contract.js';

/** `any` extends a function too, so what would take any value is ruled out first. */
type EndsInCallback<Args> = Args extends [...any[], infer Last]
  ? unknown extends Last ? false : Last extends (...answer: any[]) => any ? true : false
  : false;

type Distant<Original> = Original extends (...args: infer Args) => infer Result
  ? (...args: Args) => EndsInCallback<Args> extends true ? void : Promise<Arrived<Awaited<Result>>>
  : unknown;

/** A stand-in for something whose type is not known. */
export interface UntypedStandIn {
  (...args: any[]): Promise<any>;
  readonly [method: string]: (...args: any[]) => Promise<any>;
}

/** Called like the original function or object. It answers through a last argument that is a callback, or a promise. */
export type StandIn<Original = unknown> = unknown extends Original ? UntypedStandIn : Distant<Original> & {
  readonly [Name in keyof Original as Original[Name] extends (...args: any[]) => any ? Name : never]:
  Distant<Original[Name]>;
};

/** The signal that calls an offered function itself. @internal */
export const ITSELF = 'default';

/** What `await`, JSON, loggers and callers of functions look for. */
function isReserved(key: string | symbol): boolean {
  return typeof key === 'symbol' || key === 'then' || key === 'toJSON' || key in Function.prototype;
}

/** @internal */
export function standInFor<Original>(caller: Caller, service: string): StandIn<Original> {
  const send = async (signal: string, args: unknown[], callback: boolean): Promise<unknown> => {
    const stray = args.findIndex((arg) => typeof arg === 'function');
    if (stray >= 0) {
      throw new TypeError(`Argument ${stray + 1} for ${service}.${signal} is a function; only a last callback can be`);
    }
    // JSON would make these null, which does not set off a default parameter.
    const absent = args.flatMap((arg, index) => (arg === undefined ? index : []));
    return caller.remote(service, signal, { args, absent, callback });
  };
  const methodFor = (signal: string) => (...args: unknown[]): Promise<unknown> | void => {
    const callback = args.at(-1);
    if (typeof callback !== 'function') return send(signal, args, false);
    void send(signal, args.slice(0, -1), true)
      .then((results) => callback(null, ...results as unknown[]), (error) => callback(error));
  };
  return new Proxy(methodFor(ITSELF), {
    get: (itself, key) => (isReserved(key) ? Reflect.get(itself, key) : methodFor(key as string)),
  }) as StandIn<Original>;
}
