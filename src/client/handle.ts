import type { Caller, CallOptions, Handle } from '../protocol/contract.js';

/** Under this key a handle has `[service]`, and each of its signals `[service, signal]`. @internal */
export const PATH = Symbol.for('signalyard.path');

/** What `await`, JSON and loggers look for on any object. Signals of these names are reached with `remote`. */
function isReserved(key: string | symbol): key is symbol {
  return typeof key === 'symbol' || key === 'then' || key === 'toJSON' || key in Object.prototype;
}

export function createHandle(caller: Pick<Caller, 'remote' | 'stream' | 'subscribe'>, service: string): Handle {
  const signals = new Map<string, unknown>();
  return new Proxy({}, {
    get(target, key) {
      if (key === PATH) return [service];
      if (signals.has(key as string)) return signals.get(key as string);
      if (isReserved(key)) return Reflect.get(target, key);
      const call = (data?: unknown, options?: CallOptions) => caller.remote(service, key, data, options);
      call.stream = (data?: unknown, options?: CallOptions) => caller.stream(service, key, data, options);
      call.subscribe = (data?: unknown, options?: CallOptions) => caller.subscribe(service, key, data, options);
      signals.set(key, Object.assign(call, { [PATH]: [service, key] }));
      return call;
    },
  });
}
