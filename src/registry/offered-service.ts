import { reasonOf, ServiceError } from '../protocol/errors.js';
import type { Scope } from '../server/declaring/scope-types.js';
import { isThenable } from '../server/running/handler.js';
import { ITSELF } from './stand-in.js';

type Method = (...args: unknown[]) => unknown;

/** A setup function with one signal for each method of `original`, and one for `original` if it is a function. */
export function setupFor(original: object, version: string): (s: Scope) => void {
  const methods = methodsOf(original);
  if (methods.size === 0) throw new TypeError('offer takes a function, an object with methods, or a package’s name');
  return (s) => {
    const call = {
      args: s.Array({ default: [], _doc: 'The arguments.' }, [s.Any()]),
      absent: s.Array({ default: [], _doc: 'The places of those that are `undefined`.' }, [s.Integer({ min: 0 })]),
      callback: s.Boolean({ default: false, _doc: 'Add a callback, and answer with the list of its results.' }),
    };
    s.info({ version });
    for (const [name, method] of methods) {
      s.on(name, call, async ({ args, absent, callback }) => {
        const places = new Set(absent);
        const given = args.map((arg, index) => (places.has(index) ? undefined : arg));
        try {
          return await (callback ? withCallback(method, given) : method(...given));
        } catch (error) {
          throw toPublic(error);
        }
      });
    }
  };
}

/** Own and inherited methods, apart from those of every object and those whose names start with `_`. */
function methodsOf(original: object): Map<string, Method> {
  const methods = new Map<string, Method>();
  if (typeof original === 'function') methods.set(ITSELF, original as Method);
  const ends: unknown[] = [null, Object.prototype, Function.prototype, Array.prototype];
  for (let layer = original; !ends.includes(layer); layer = Object.getPrototypeOf(layer) as object) {
    for (const [name, { value, enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(layer))) {
      if (methods.has(name) || name === 'constructor' || name.startsWith('_')) continue;
      // Compiled modules export through getters.
      const member: unknown = enumerable || typeof value === 'function' ? Reflect.get(original, name) : undefined;
      if (typeof member === 'function') methods.set(name, member.bind(original) as Method);
    }
  }
  return methods;
}

function withCallback(method: Method, args: unknown[]): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    const callback = (error: unknown, ...results: unknown[]) => (error ? reject(error) : resolve(results));
    const returned = method(...args, callback);
    if (isThenable(returned)) returned.then((result) => result === undefined || resolve([result]), reject);
  });
}

/** What the original throws is part of its interface, so it is not masked. */
function toPublic(error: unknown): ServiceError {
  if (error instanceof ServiceError) return error;
  const { name, code } = Object(error) as { name?: unknown; code?: unknown };
  return new ServiceError(reasonOf(error), { data: { name, code } });
}
