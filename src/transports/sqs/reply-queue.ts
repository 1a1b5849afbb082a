import { randomName } from '../../channel/call-table.js';
import { waitAtMost } from '../../runtime/tick.js';
import type { Queues } from './queues.js';

const RETENTION = 300_000;
const CLOSING_TIME = 5000;

/** Those that exist. A client need not be closed, so they are also deleted when the process runs out of work. */
const open = new Set<ReplyQueue>();
const deleteAll = (): void => open.forEach((queue) => void queue.delete());

/** A client's queue for answers. It is made for the first call, and kept through the pauses between calls. */
export class ReplyQueue {
  #url: Promise<string> | undefined;

  constructor(readonly queues: Queues) {}

  url(): Promise<string> {
    if (this.#url) return this.#url;
    if (open.size === 0) process.on('beforeExit', deleteAll);
    open.add(this);
    const url = this.queues.create(this.queues.name('replies', randomName()), RETENTION);
    url.catch(() => this.#url === url && this.forget());
    return (this.#url = url);
  }

  /** It is gone, so the next call makes another. */
  forget(): void {
    this.#url = undefined;
    if (open.delete(this) && open.size === 0) process.off('beforeExit', deleteAll);
  }

  async delete(): Promise<void> {
    const deleting = this.#url?.then((url) => this.queues.delete(url)).catch(() => {});
    this.forget();
    if (deleting) await waitAtMost(CLOSING_TIME, deleting);
    this.queues.close();
  }
}
