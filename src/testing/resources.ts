import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../runtime/deadlines.js';

/** What can keep a process alive, by the name that `async_hooks` has for it. */
const KINDS: Partial<Record<string, string>> = {
  Timeout: 'timer',
  TCPWRAP: 'socket',
  PIPEWRAP: 'socket',
  UDPWRAP: 'socket',
  TCPSERVERWRAP: 'listener',
  PIPESERVERWRAP: 'listener',
  MESSAGEPORT: 'message port',
};

/**
 * Milliseconds for which a timer may outlast the last socket. With a longer wait, a leaked timer could run out and go
 * unnoticed.
 */
const TIMER_GRACE = 1000;

interface Handle {
  hasRef?(): boolean | undefined;
  /** An HTTP agent wraps a socket that it uses again. */
  handle?: Handle;
}

const current = new AsyncLocalStorage<Resources>();
const open = new Map<number, { owner: Resources; kind: string; handle: Handle }>();
const running = new Set<Resources>();

/** One hook serves all checks, since it is called for every promise in the process. */
const hook = createHook({
  init(id, type, triggerId, resource: Handle) {
    const kind = KINDS[type];
    if (!kind) return;
    // An accepted socket has no context, only the listener that it came by.
    const trigger = open.get(triggerId);
    const owner = trigger?.kind === 'listener' ? trigger.owner : current.getStore();
    if (!owner || !running.has(owner)) return;
    if (kind === 'socket' && !resource.handle) owner.sockets++;
    open.set(id, { owner, kind, handle: resource.handle ?? resource });
  },
  destroy: (id) => void open.delete(id),
});

/** The sockets, timers and listeners that one check has started. Other checks may run beside it. */
export class Resources {
  /** How many sockets it has opened or accepted so far. */
  sockets = 0;

  constructor() {
    running.add(this);
    hook.enable();
  }

  /** Runs `work`, and counts whatever it starts, however much later. */
  track<Result>(work: () => Result): Result {
    return current.run(this, work);
  }

  /** Waits until nothing that was counted keeps the process alive. Call it outside `track`. */
  async assertReleased(patience: number): Promise<void> {
    const end = now() + patience;
    for (let timersEnd = now() + TIMER_GRACE; ; await sleep(2)) {
      const held = this.#held();
      if (held.length === 0) return;
      if (held.some((kind) => kind !== 'timer')) timersEnd = now() + TIMER_GRACE;
      if (now() > Math.min(end, timersEnd)) throw new Error(`Left over after both ends had closed: ${held.join(', ')}`);
    }
  }

  stop(): void {
    running.delete(this);
    if (running.size > 0) return;
    hook.disable();
    open.clear();
  }

  #held(): string[] {
    return [...open.values()]
      .filter(({ owner, handle }) => owner === this && handle.hasRef?.()).map(({ kind }) => kind);
  }
}
