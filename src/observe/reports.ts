import cluster, { type Worker } from 'node:cluster';
import { waitAtMost } from '../runtime/tick.js';
import type { SecretFields } from './activity/secret-fields.js';
import type { Reading } from './metrics/meter.js';
import type { RawSpan } from './recorder.js';

/** What a serving process tells the one that gathers for all. */
export interface Report {
  spans?: RawSpan[];
  /** How many spans were left out, because they came faster than they were taken. */
  dropped?: number;
  secrets?: SecretFields;
  reading?: Reading;
}

/** A serving process's way to the one that gathers. */
export interface Uplink {
  send(report: Report): void;
  /** Sends it soon, with others. */
  add(span: RawSpan): void;
  /** Resolves when all has been sent. */
  flush(): Promise<void>;
}

const MOST_WAITING = 10_000;
const LAST_WORDS = 1000;

/** For a process that gathers for itself. */
export function directUplink(take: (report: Report) => void): Uplink {
  return { send: take, add: (span) => take({ spans: [span] }), flush: async () => {} };
}

/** Sends a batch of spans at a time, so that a supervisor which cannot keep up costs a bounded amount of memory. */
export class SupervisorUplink implements Uplink {
  #waiting: RawSpan[] = [];
  #dropped = 0;
  #sending: Promise<void> | undefined;

  send(report: Report): Promise<void> {
    // With a callback, a supervisor that has gone is no fault.
    return new Promise((resolve) => process.send!({ signalyardReport: report }, () => resolve()));
  }

  add(span: RawSpan): void {
    if (this.#waiting.length < MOST_WAITING) this.#waiting.push(span);
    else this.#dropped++;
    this.#sending ??= this.#sendAll();
  }

  async flush(): Promise<void> {
    await waitAtMost(LAST_WORDS, this.#sending ?? Promise.resolve());
  }

  async #sendAll(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    while (this.#waiting.length > 0) {
      const report = { spans: this.#waiting, dropped: this.#dropped };
      this.#waiting = [];
      this.#dropped = 0;
      await this.send(report);
    }
    this.#sending = undefined;
  }
}

/** In a supervisor, hands on what its processes report. */
export function onReport(take: (report: Report, worker: Worker) => void): void {
  cluster.on('message', (worker, message) => message?.signalyardReport && take(message.signalyardReport, worker));
}
