import type { ClientChannel } from '../channel/client-channel.js';
import { OTHER_EVENTS, type Publisher } from '../channel/publisher.js';
import { ServiceError } from '../protocol/errors.js';
import { runInContext } from '../runtime/call-context.js';
import type { ClientCore } from './client-core.js';

/** Where an event was sent. */
export interface Routes {
  brokers: Publisher[];
  direct: [service: string, channel: ClientChannel][];
}

/** Names may be made up at run time, so only so many are remembered, and checked. */
const MOST_NAMES = 1000;

/** By client and event, the check that was made. */
const checks = new WeakMap<ClientCore, Map<string, Promise<void>>>();

/**
 * Tells `onError` if nobody could get this event, the first time that a client emits it. The check belongs to no call,
 * and carries nobody's `meta`.
 */
export function warnIfUnheard(core: ClientCore, name: string, routes: Routes): void {
  const made = checks.get(core) ?? checks.set(core, new Map()).get(core)!;
  if (!made.has(name) && made.size < MOST_NAMES) {
    made.set(name, runInContext(undefined, () => check(core, name, routes)));
  }
}

/** Resolves when the checks of this client have ended. */
export async function audienceChecked(core: ClientCore): Promise<void> {
  await Promise.all(checks.get(core)?.values() ?? []);
}

async function check(core: ClientCore, name: string, { brokers, direct }: Routes): Promise<void> {
  try {
    for (const broker of brokers) if (await broker.isSubscribed?.(name) !== false) return;
    for (const [service] of direct) {
      const { 'x-events': events = [] } = await core.descriptions.of(service);
      if (events.some((event) => event.service === service && [name, OTHER_EVENTS].includes(event.name))) return;
    }
  } catch {
    // A broker or a service that cannot be asked may well subscribe, so nothing is reported.
    return;
  }
  const asked = [...brokers.map(({ address }) => address), ...direct.map(([service]) => service)].join(', ');
  const reason = asked ? `nothing subscribes to it (asked: ${asked})` : 'no service or broker is connected';
  const message = `The event ${JSON.stringify(name)} reached nobody: ${reason}. `
    + 'Check its name, and that its subscriber is connected or listens on the same broker';
  core.report(new ServiceError(message, { type: 'unknown_signal' }));
}
