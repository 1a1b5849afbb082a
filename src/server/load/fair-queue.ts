interface Lane<Item> {
  items: Item[];
  head: number;
}

/** A queue with a lane for each caller. The lanes take turns, so one caller's backlog holds nobody else up for long. */
export class FairQueue<Item> {
  size = 0;
  /** In the order of their turns. */
  readonly #lanes = new Map<unknown, Lane<Item>>();

  /** At most how many items would go before a new one of this caller's. */
  ahead(caller: unknown): number {
    const lane = this.#lanes.get(caller);
    return Math.min(this.size, this.#lanes.size * (lane ? lane.items.length - lane.head + 1 : 1));
  }

  push(caller: unknown, item: Item): void {
    const lane = this.#lanes.get(caller);
    if (lane) lane.items.push(item);
    else this.#lanes.set(caller, { items: [item], head: 0 });
    this.size++;
  }

  /** The queue must not be empty. */
  shift(): Item {
    const [caller, lane] = this.#lanes.entries().next().value!;
    const item = lane.items[lane.head++];
    if (lane.head * 2 >= lane.items.length) Object.assign(lane, { items: lane.items.slice(lane.head), head: 0 });
    this.#lanes.delete(caller);
    if (lane.items.length > 0) this.#lanes.set(caller, lane);
    this.size--;
    return item;
  }
}
