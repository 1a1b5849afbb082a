/** An object literal or parsed JSON, from any realm; not an array or an instance of a class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Sets an own property, even one named `__proto__`. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** `{ ...first, ...second }` for keys that are text. V8 takes several times as long over a second spread. */
export function merged(first: Record<string, unknown>, second: Record<string, unknown>): Record<string, unknown> {
  const both = {};
  for (const key of Object.keys(first)) setOwn(both, key, first[key]);
  for (const key of Object.keys(second)) setOwn(both, key, second[key]);
  return both;
}

/** Copies an object with each value changed. */
export function mapValues<From, To>(
  source: Record<string, From>,
  change: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(source).map(([key, value]) => [key, change(value, key)]));
}

/** The entry under `key`, made on first use. */
export function remember<Key, Value>(
  known: { has(key: Key): boolean; get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  if (!known.has(key)) known.set(key, make());
  return known.get(key)!;
}

/** A deep copy of data. Unlike `structuredClone`, it keeps a Buffer a Buffer and leaves users' classes alone. */
export function copy(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  if (Array.isArray(value)) return value.map(copy);
  if (isPlainObject(value)) return mapValues(value, copy);
  if (value instanceof Uint8Array) return Buffer.from(value);
  return value instanceof Date || value instanceof Map || value instanceof Set ? structuredClone(value) : value;
}

/** A value as it travels: dates and bytes become text. */
export function toJson(value: unknown): unknown {
  function bytesAsText(this: Record<string, unknown>, key: string, converted: unknown) {
    const original = this[key];
    return original instanceof Uint8Array ? Buffer.from(original).toString('base64') : converted;
  }
  return JSON.parse(JSON.stringify(value, bytesAsText) ?? 'null');
}

/** Leaves out the keys whose value is undefined. */
export function defined<T extends object>(source: T): T {
  return Object.fromEntries(Object.entries(source).filter(([, value]) => value !== undefined)) as T;
}

/** A few words on a value, for a message to a developer. */
export function show(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  if (typeof value === 'object' && value !== null) return `an instance of ${value.constructor?.name ?? 'Object'}`;
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** `a, b or c`, cut short if the list is long. */
export function oneOf(choices: string[]): string {
  const shown = choices.length > 10 ? [...choices.slice(0, 9), `${choices.length - 9} others`] : choices;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} or ${shown.at(-1)}` : shown[0];
}
