import { isRecord } from '../../protocol/messages.js';

/** For some keys of a state, what to do with the value: once at the start, and then whenever it changes. */
export type Reactions<State> = {
  [Key in keyof State]?: (this: State, value: State[Key], previous: State[Key] | undefined) => void;
};

/** An object with the keys of `initial`, whose reactions run when a key is given a different value. */
export function state<State extends object>(initial: State, reactions: Reactions<NoInfer<State>> = {}): State {
  if (!isRecord(initial)) throw new TypeError('A state starts from an object: state({ count: 0 })');
  const keys = Object.keys(initial) as (keyof State & string)[];
  for (const [key, reaction] of Object.entries(reactions)) {
    if (!Object.hasOwn(initial, key)) throw new TypeError(`The state has no key "${key}" to react to`);
    if (typeof reaction !== 'function') throw new TypeError(`The reaction to "${key}" must be a function`);
  }
  const current = {} as State;
  // One first reaction may set a key whose own is still to come, which then starts from that value.
  const unstarted = new Set(keys);
  const react = <Key extends keyof State>(key: Key, value: State[Key], previous?: State[Key]): void => {
    if (Object.hasOwn(reactions, key)) reactions[key]!.call(current, value, previous);
  };
  for (const key of keys) {
    let value = copyOf(initial[key]);
    Object.defineProperty(current, key, {
      enumerable: true,
      get: () => value,
      set(next: typeof value) {
        const previous = value;
        value = next;
        if (!Object.is(next, previous) && !unstarted.has(key)) react(key, next, previous);
      },
    });
  }
  Object.seal(current);
  for (const key of keys) {
    unstarted.delete(key);
    react(key, current[key]);
  }
  return current;
}

/** Two instances that start from one `initial` must not share its collections. Other objects are not ours to copy. */
function copyOf<Value>(value: Value, copies = new Map<unknown, unknown>()): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as Value;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Date.prototype) return new Date(value as never) as Value;
  if (prototype === Map.prototype) {
    const map = new Map<unknown, unknown>(value as never);
    copies.set(value, map);
    for (const [key, entry] of map) map.set(key, copyOf(entry, copies));
    return map as Value;
  }
  if (prototype === Set.prototype) return new Set(value as never) as Value;
  if (prototype !== Object.prototype && prototype !== Array.prototype) return value;
  const copy = (Array.isArray(value) ? [...value] : { ...value }) as Record<string, unknown>;
  copies.set(value, copy);
  for (const key of Object.keys(copy)) copy[key] = copyOf(copy[key], copies);
  return copy as Value;
}
