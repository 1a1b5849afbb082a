import { type Child, snapshot } from '../../runtime/call-context.js';
import { markHandled } from '../../runtime/tick.js';

type Step = IteratorResult<unknown, unknown>;

const DONE: Step = { done: true, value: undefined };

/** Reads a handler's items. Unlike a `for await` loop, it can close their source while it waits for the next. */
export class ClosableItems implements Child {
  readonly #next: () => Promise<Step>;
  readonly #close: () => unknown;
  /** An abort comes from a shared timer or socket, in whose context a generator's `finally` must not run. */
  readonly #own = snapshot();
  #closing: Promise<unknown> | undefined;
  #stopWaiting: ((step: Step) => void) | undefined;

  constructor(source: AsyncIterable<unknown>) {
    // The iterators of both kinds of stream put off `return` until a pending read has ended.
    const { getReader, destroy } = source as Partial<ReadableStream & { destroy(): void }>;
    if (typeof getReader === 'function') {
      const reader = (source as ReadableStream).getReader();
      this.#next = () => reader.read() as Promise<Step>;
      this.#close = () => reader.cancel();
      return;
    }
    const iterator = source[Symbol.asyncIterator]();
    this.#next = async () => iterator.next();
    this.#close = () => {
      if (typeof destroy === 'function' && 'readableEnded' in source) destroy.call(source);
      return iterator.return?.();
    };
  }

  next(): Promise<Step> {
    return new Promise((resolve, reject) => {
      this.#stopWaiting = resolve;
      this.#next().then((step) => {
        if (step?.done) this.#closing ??= Promise.resolve();
        resolve(step);
      }, (error) => {
        this.#closing ??= Promise.resolve();
        reject(error);
      });
    });
  }

  /** Resolves once the source has let go. A generator does that only when its own wait is over. */
  close(): Promise<unknown> {
    return (this.#closing ??= this.#own.runInAsyncScope(async () => this.#close()));
  }

  abandon(): void {
    markHandled(this.close());
    this.#stopWaiting?.(DONE);
  }
}
