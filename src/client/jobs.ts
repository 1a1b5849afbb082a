/* eslint-disable @typescript-eslint/no-explicit-any -- a status is whatever the handler reports */
import { randomName } from '../channel/call-table.js';
import type { CallOptions } from '../protocol/contract.js';
import { ServiceError } from '../protocol/errors.js';
import { IS_JOB } from './call-settings.js';

/** A long call that has been started. */
export interface Job<Result = any> {
  readonly id: string;
  /** The latest status that the handler has reported, if any. */
  readonly status: any;
  readonly result: Promise<Result>;
  /** Aborts the handler; `result` rejects as `cancelled`. */
  cancel(): void;
}

const FINISHED_KEPT = 1000;

/** A client's running jobs, and the latest that have finished. @internal */
export class Jobs {
  readonly #running = new Map<string, { status?: unknown }>();
  readonly #finished = new Map<string, { status?: unknown }>();

  start(call: (options: CallOptions & { [IS_JOB]: true }) => Promise<unknown>, options: CallOptions = {}): Job {
    const id = randomName();
    const progress: { status?: unknown } = {};
    const controller = new AbortController();
    this.#running.set(id, progress);
    const result = call({
      ...options,
      [IS_JOB]: true,
      abortSignal: options.abortSignal ? AbortSignal.any([options.abortSignal, controller.signal]) : controller.signal,
      onUpdate(status) {
        progress.status = status;
        return options.onUpdate?.(status);
      },
    });
    const retire = () => {
      this.#running.delete(id);
      this.#finished.set(id, progress);
      if (this.#finished.size > FINISHED_KEPT) this.#finished.delete(this.#finished.keys().next().value!);
    };
    result.then(retire, retire);
    return { id, get status() { return progress.status; }, result, cancel: () => controller.abort() };
  }

  poll(id: string): unknown {
    const progress = this.#running.get(id) ?? this.#finished.get(id);
    if (progress) return progress.status;
    throw new ServiceError(`There is no job ${id}: it is unknown, or ended too long ago`, { type: 'not_found' });
  }
}
