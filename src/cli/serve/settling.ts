import type { Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { IDLE, type Service } from '../../app/service.js';
import { waitAtMost } from '../../runtime/tick.js';

const SETTLE = 'signalyard:settle';
/** Milliseconds for an event that is already on its way to arrive. */
const EVENT_LAG = 20;
/** One service's subscription to another never ends by itself. */
const LONGEST_SETTLING = 5000;

/**
 * In a supervisor, resolves when these backends are all idle at once. The handler of an event outlasts the call that
 * emitted it, and may need any other service.
 */
export async function settle(backends: Worker[]): Promise<void> {
  const rounds = async (): Promise<void> => {
    while ((await Promise.all(backends.map(wasIdle))).includes(false));
  };
  await waitAtMost(LONGEST_SETTLING, rounds());
}

/** In a backend, answers `settle`. One on a broker never has to be waited for: what fails there is delivered again. */
export function answerSettling(server: Service, isOnBroker: boolean): void {
  const untilIdle = async (): Promise<boolean> => {
    const idle = isOnBroker ? Promise.resolve() : Reflect.get(server, IDLE)() as Promise<void>;
    const isIdle = await Promise.race([idle.then(() => true), sleep(1, false)]);
    await idle;
    return isIdle;
  };
  process.on('message', async (message) => {
    if (message !== SETTLE) return;
    const wasIdleAtFirst = await untilIdle();
    await sleep(EVENT_LAG);
    const signalyardWasIdle = await untilIdle() && wasIdleAtFirst;
    if (process.connected) process.send!({ signalyardWasIdle });
  });
}

/** Resolves once it is idle, to whether it was so already. */
function wasIdle(backend: Worker): Promise<boolean> {
  if (!backend.isConnected()) return Promise.resolve(true);
  return new Promise((resolve) => {
    const hear = (message = { signalyardWasIdle: true }): void => {
      if (typeof message?.signalyardWasIdle !== 'boolean') return;
      backend.off('message', hear).off('disconnect', hear);
      resolve(message.signalyardWasIdle);
    };
    backend.on('message', hear).on('disconnect', hear).send(SETTLE);
  });
}
