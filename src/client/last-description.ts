import type { ApiDescription } from '../protocol/description.js';
import type { Meta } from '../protocol/messages.js';
import { waitAtMost } from '../runtime/tick.js';
import { type DescriptionCache, isOutage } from './description-cache.js';

/** Milliseconds that a service gets to describe itself when an older answer will do. */
const PATIENCE = 250;
const MOST_KEPT = 256;

/** By service and `meta`, since what one caller was shown may not be for another. */
const shown = new WeakMap<DescriptionCache, Map<string, ApiDescription>>();

/**
 * A service's description or, if it is down or slow, the last one that this caller got. Resolves to nothing if there is
 * neither within `patience` milliseconds, and rejects if the service refuses the caller. @internal
 */
export async function lastDescription(
  descriptions: DescriptionCache,
  service: string,
  meta: Meta | undefined,
  patience: number,
): Promise<ApiDescription | undefined> {
  const kept = shown.get(descriptions) ?? shown.set(descriptions, new Map()).get(descriptions)!;
  const key = JSON.stringify([service, meta ?? {}]);
  let refusal: unknown;
  await waitAtMost(kept.has(key) ? PATIENCE : patience, descriptions.of(service, meta).then((description) => {
    kept.delete(key);
    if (kept.set(key, description).size > MOST_KEPT) kept.delete(kept.keys().next().value!);
  }, (error: unknown) => {
    if (isOutage(error)) return;
    kept.delete(key);
    refusal = error;
  }));
  if (refusal) throw refusal;
  return kept.get(key);
}
