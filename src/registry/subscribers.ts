import { now } from '../runtime/deadlines.js';
import type { Instance } from './driver.js';
import type { Registry } from './registry.js';

/** A driver lists by name only, so each service that takes events has a second record under this one. */
const SUBSCRIBERS = 'rpc.subscribers';

type Subscriber = Instance & { service: string };

/** The record which says that an instance takes events. @internal */
export function subscriberRecord(instance: Instance): Subscriber {
  return { ...instance, name: SUBSCRIBERS, version: '0.0.0', service: instance.name };
}

/**
 * Makes a function that lists the services which take events. Each use asks the registry, so that one which has just
 * started misses nothing. While the registry is down, it gives the last answer. @internal
 */
export function subscribersIn(registry: Registry): () => Promise<string[]> {
  let known: string[] = [];
  let asking: Promise<string[]> | undefined;
  let isDown = false;
  let askedAt = -Infinity;
  const ask = async (): Promise<string[]> => {
    askedAt = now();
    const records = await registry.list(SUBSCRIBERS).catch(() => undefined) as Subscriber[] | undefined;
    isDown = records === undefined;
    asking = undefined;
    if (records) known = [...new Set(records.map(({ service }) => service).filter(isServiceName))];
    return known;
  };
  return async () => {
    if (!isDown) return (asking ??= ask());
    if (now() - askedAt > registry.refresh) asking ??= ask();
    return known;
  };
}

function isServiceName(name: unknown): boolean {
  return typeof name === 'string' && /^[^.@]+$/.test(name);
}
