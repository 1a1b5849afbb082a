/** One difference between two descriptions. */
export interface Change {
  /** Whether it would break, or might break, a caller written for the old description. */
  breaking: boolean;
  /** Where it is, as in `orders.place data.lines[].quantity`. */
  path: string;
  reason: string;
}

export const breaks = (path: string, reason: string): Change => ({ breaking: true, path, reason });
export const note = (path: string, reason: string): Change => ({ breaking: false, path, reason });

/** Lines up the items of two lists by their keys. An item that one list lacks is `undefined` there. */
export function pairs<Item>(
  before: Item[] = [],
  after: Item[] = [],
  key: (item: Item) => string,
): [string, Item?, Item?][] {
  const [was, is] = [before, after].map((items) => new Map(items.map((item) => [key(item), item])));
  return [...new Set([...was.keys(), ...is.keys()])].map((name) => [name, was.get(name), is.get(name)]);
}
