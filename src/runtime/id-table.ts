/**
 * What is in flight, by id. Ids that count up get a slot of their own in a ring, and any other goes to a Map.
 *
 * A Map alone would do, were it not for V8: once its table is in the old generation, each table that replaces it is
 * too, and keeps its entries alive until a full collection. Under load that took two thirds of the time.
 */
export class IdTable<Entry extends { readonly id: unknown }> {
  size = 0;
  #ring: (Entry | undefined)[] = [undefined];
  /** An entry with no id, or with one that is in use, stands under itself. */
  #others: Map<unknown, Entry> | undefined;

  add(entry: Entry): void {
    if (++this.size > this.#ring.length) {
      const entries = this.#ring;
      this.#ring = Array(this.#ring.length * 4).fill(undefined);
      for (const each of entries) if (each) this.#place(each);
    }
    this.#place(entry);
  }

  get(id: unknown): Entry | undefined {
    const entry = this.#ring[this.#slotOf(id)];
    return entry && entry.id === id ? entry : this.#others?.get(id);
  }

  /** Takes out an entry that is in it. */
  delete(entry: Entry): void {
    const slot = this.#slotOf(entry.id);
    this.size--;
    if (this.#ring[slot] === entry) this.#ring[slot] = undefined;
    else if (!this.#others!.delete(entry)) this.#others!.delete(entry.id);
  }

  /** A copy, in no particular order. */
  all(): Entry[] {
    return [...this.#ring, ...this.#others?.values() ?? []].filter((entry) => entry !== undefined);
  }

  #place(entry: Entry): void {
    const { id } = entry;
    const slot = this.#slotOf(id);
    if (!this.#ring[slot]) this.#ring[slot] = entry;
    else (this.#others ??= new Map()).set(id === undefined || this.#others.has(id) ? entry : id, entry);
  }

  #slotOf(id: unknown): number {
    return typeof id === 'number' ? id & (this.#ring.length - 1) : 0;
  }
}
