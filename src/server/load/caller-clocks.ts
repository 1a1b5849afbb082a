/** Milliseconds for which a lowest delay counts. Forgetting it lets drift and a changed route wear off. */
const WINDOW = 30_000;
const CLOCKS_KEPT = 10_000;

/**
 * Tells how long a call was held up on its way, from the time on its caller's own clock at which it was sent. The two
 * clocks need not agree: the quickest recent call shows how far apart they are, and any call that seems slower waited.
 */
export class CallerClock {
  #lowest = Infinity;
  #lowestBefore = Infinity;
  #windowEnds = 0;

  delayOf(sent: number, arrived: number): number {
    const apart = arrived - sent;
    if (arrived > this.#windowEnds) {
      this.#lowestBefore = arrived - this.#windowEnds < WINDOW ? this.#lowest : Infinity;
      this.#lowest = Infinity;
      this.#windowEnds = arrived + WINDOW;
    }
    if (apart < this.#lowest) this.#lowest = apart;
    // Both times are rounded, and a millisecond is not worth taking off a deadline.
    return Math.max(apart - Math.min(this.#lowest, this.#lowestBefore) - 2, 0);
  }
}

/** The clocks of the processes that call a server. Over HTTP, one's calls come by many connections. */
export class CallerClocks {
  readonly #byInstance = new Map<string, CallerClock>();

  of(instance: string): CallerClock {
    let clock = this.#byInstance.get(instance);
    if (clock) return clock;
    if (this.#byInstance.size >= CLOCKS_KEPT) this.#byInstance.clear();
    clock = new CallerClock();
    if (instance.length <= 100) this.#byInstance.set(instance, clock);
    return clock;
  }
}
