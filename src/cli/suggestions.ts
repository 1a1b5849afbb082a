import type { ClientCore } from '../client/client-core.js';
import { type ApiDescription, splitMethod } from '../protocol/description.js';
import type { ServiceError } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { closest } from '../runtime/closest.js';
import { Exposure } from '../server/access/exposure.js';
import { warn } from './output.js';

/**
 * The end of a message about a signal or a pattern that is not there, or nothing if none is like it. It goes by the
 * description that this caller was given, so it names nothing that is hidden.
 */
export function suggestionFor(wanted: string, names: string[]): string {
  const [service, signal] = splitMethod(wanted);
  const meant = signal === '*'
    ? closest(wanted, names.map((name) => `${splitMethod(name)[0]}.*`))
    : closest(wanted, names) ?? elsewhere(service, signal, names);
  return meant && meant !== wanted ? `; did you mean "${meant}"?` : '';
}

/** The signal of that name in another service, if there is just one. */
function elsewhere(service: string, signal: string, names: string[]): string | undefined {
  const found = names.filter((name) => name !== `${service}.${signal}` && splitMethod(name)[1] === signal);
  return found.length === 1 ? found[0] : undefined;
}

/** The suggestion for a call that has failed, if it was its own signal that the server did not know. */
export async function suggestionAfter(
  error: ServiceError,
  client: ClientCore,
  method: string,
  meta: Meta,
): Promise<string> {
  if (error.type !== 'unknown_signal' || (error.origin ?? method) !== method) return '';
  return client.descriptions.of(splitMethod(method)[0], meta)
    .then(({ methods }) => suggestionFor(method, methods.map(({ name }) => name)))
    .catch(() => '');
}

/** A misspelt pattern would otherwise offer nothing, without a word. */
export function warnOfUnmatched(patterns: readonly string[], description: ApiDescription): void {
  const names = description.methods.map(({ name }) => name);
  for (const pattern of patterns) {
    const named = new Exposure([pattern]);
    if (names.some((name) => named.offers(name))) continue;
    warn(`No signal is on offer as "${pattern}"${suggestionFor(pattern, names)}`);
  }
}
