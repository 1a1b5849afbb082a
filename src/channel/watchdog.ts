/** What a watchdog looks after: a link, a pool of connections or a backend. */
export interface Watched {
  /** Whether a call is waiting for its answer. */
  isOwed(): boolean;
  /** Asks the far end something that it answers at once. */
  sendProbe(): void;
  /** The probe has gone unanswered. A busy server looks the same, so nothing may be failed for this. */
  suspect(): void;
}

/** Milliseconds. Quiet is counted in ticks, so that a pause of this process does not count against the far end. */
const TICK = 500;
const TICKS_TO_PROBE = 2;
const TICKS_TO_SUSPECT = 2;
/**
 * The ticks between probes while only a long call is waiting and the last probe was answered. They also keep its
 * connection from looking idle.
 */
const CALM_TICKS = 20;

/**
 * Notices that the far end has gone silent, within two and a half seconds. For each call it only sets flags, and makes
 * no timer.
 */
export class Watchdog {
  isSuspect = false;
  #timer: ReturnType<typeof setInterval> | undefined;
  #quietTicks = 0;
  #isUnanswered = false;
  #isCalm = false;
  /** The quiet tick at which the unanswered probe went out. */
  #probedAt: number | undefined;

  constructor(private readonly watched: Watched) {}

  asked(): void {
    if (this.#isCalm && this.#probedAt === undefined) this.#quietTicks = -1;
    this.#isCalm = false;
    this.#isUnanswered = true;
    if (this.#timer || this.isSuspect) return;
    this.#quietTicks = 0;
    this.#timer = setInterval(() => this.#tick(), TICK);
    this.#timer.unref?.();
  }

  heard(): void {
    if (this.#probedAt !== undefined) this.#isCalm = true;
    this.#probedAt = undefined;
    this.#quietTicks = -1;
    this.#isUnanswered = this.isSuspect = false;
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #tick(): void {
    const quiet = ++this.#quietTicks;
    if (this.#probedAt !== undefined) {
      if (quiet - this.#probedAt < TICKS_TO_SUSPECT) return;
      this.stop();
      this.isSuspect = true;
      this.watched.suspect();
    } else if (!this.#isUnanswered && !this.watched.isOwed()) {
      this.stop();
    } else if (quiet >= (this.#isCalm ? CALM_TICKS : TICKS_TO_PROBE)) {
      this.#probedAt = quiet;
      this.watched.sendProbe();
    }
  }
}
