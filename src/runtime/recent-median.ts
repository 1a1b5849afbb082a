/** The median of the last five samples, and 0 at first. One slow call or one pause for garbage does not move it. */
export class RecentMedian {
  value = 0;
  readonly #samples = [0, 0, 0, 0, 0];
  #next = 0;

  get lowest(): number {
    return Math.min(...this.#samples);
  }

  add(sample: number): void {
    const samples = this.#samples;
    samples[this.#next++ % samples.length] = sample;
    for (const candidate of samples) {
      let below = 0;
      let above = 0;
      for (const other of samples) {
        if (other < candidate) below++;
        else if (other > candidate) above++;
      }
      if (below > 2 || above > 2) continue;
      this.value = candidate;
      return;
    }
  }
}
