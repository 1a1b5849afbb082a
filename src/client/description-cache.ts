import { changeNotices } from '../channel/call-table.js';
import type { CallOptions } from '../protocol/contract.js';
import type { ApiDescription } from '../protocol/description.js';
import type { ServiceError } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { now } from '../runtime/deadlines.js';

/** HTTP and brokers bring no notice of a change, so what was learned over them has to age. */
export const FRESH_FOR = 5000;
export const DESCRIBE_TIMEOUT = 5000;

interface Entry {
  description: Promise<ApiDescription>;
  /** Undefined while it is being fetched. */
  fetched?: { at: number; revision: number };
}

/** What a client has learned from the descriptions of its services. It asks only when it needs to know. */
export class DescriptionCache {
  readonly #entries = new Map<string, Entry>();
  readonly #fetch: (service: string, options: CallOptions) => Promise<ApiDescription>;

  constructor(fetch: (service: string, options: CallOptions) => Promise<ApiDescription>) {
    this.#fetch = fetch;
  }

  /** The description of `service`, if need be fetched with the caller's `meta`, and at most `maxAge` ms old. */
  of(service: string, meta?: Meta, maxAge = FRESH_FOR, timeout = DESCRIBE_TIMEOUT): Promise<ApiDescription> {
    const { description, fetched } = this.#entries.get(service) ?? {};
    const isStale = fetched && (fetched.revision !== changeNotices.count || now() - fetched.at >= maxAge);
    const ask = () => this.#fetch(service, { meta, detach: true, timeout });
    // A refusal of the caller who asked first says nothing about this one.
    if (description && !isStale) return description.catch((error) => (isOutage(error) ? description : ask()));

    const entry: Entry = { description: ask() };
    entry.description.then(
      () => (entry.fetched = { at: now(), revision: changeNotices.count }),
      () => this.#entries.get(service) === entry && this.forget(service),
    );
    this.#entries.set(service, entry);
    return entry.description;
  }

  forget(service: string): void {
    this.#entries.delete(service);
  }
}

/** The service did not answer, whoever asked. */
export function isOutage(error: unknown): boolean {
  return ['unavailable', 'timeout'].includes((error as ServiceError)?.type);
}
