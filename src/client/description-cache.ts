import { changeNotices } from '../channel/call-table.js';
import type { CallOptions } from '../protocol/call-options.js';
import type { ApiDescription } from '../protocol/description.js';
import type { ServiceError } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { now } from '../runtime/deadlines.js';

/** HTTP and brokers bring no notice of a change, so what was learned over them has to age. */
const FRESH_FOR = 5000;
export const DESCRIBE_TIMEOUT = 5000;
/** How many callers' answers are kept for one service. */
const CALLERS_KEPT = 64;

/** One answer to `rpc.discover`, with when it came. */
interface Fetched {
  description: ApiDescription;
  at: number;
  notices: number;
}

/** What is known of one service. */
interface Entry {
  /** By the `meta` that was sent, since middleware may show each caller another description. */
  byCaller: Map<string, { answer: Promise<ApiDescription>; fetched?: Fetched }>;
  latest?: Fetched;
}

/** The descriptions of a client's services. It asks only when somebody needs to know. @internal */
export class DescriptionCache {
  readonly #entries = new Map<string, Entry>();

  constructor(private readonly fetch: (service: string, options: CallOptions) => Promise<ApiDescription>) {}

  /** The description that a caller with this `meta` gets, at most `maxAge` milliseconds old. */
  of(service: string, meta?: Meta, maxAge = FRESH_FOR, timeout = DESCRIBE_TIMEOUT): Promise<ApiDescription> {
    const entry: Entry = this.#entries.get(service) ?? { byCaller: new Map() };
    const { byCaller } = entry;
    const caller = JSON.stringify(meta ?? {});
    const known = byCaller.get(caller);
    if (known && (!known.fetched || isFresh(known.fetched, maxAge))) return known.answer;

    const asking: { answer: Promise<ApiDescription>; fetched?: Fetched } = {
      answer: this.fetch(service, { meta, detach: true, timeout }),
    };
    asking.answer.then((description) => {
      asking.fetched = { description, at: now(), notices: changeNotices.count };
      if (Array.isArray(description?.methods)) entry.latest = asking.fetched;
    }, () => byCaller.get(caller) === asking && byCaller.delete(caller));
    byCaller.delete(caller);
    if (byCaller.set(caller, asking).size > CALLERS_KEPT) byCaller.delete(byCaller.keys().next().value!);
    this.#entries.set(service, entry);
    return asking.answer;
  }

  /** The last description that any caller got. What it says of a signal holds for all, but it may lack some. */
  latest(service: string): ApiDescription | undefined {
    return this.#entries.get(service)?.latest?.description;
  }

  /** The same, unless it may be out of date. */
  fresh(service: string): ApiDescription | undefined {
    const latest = this.#entries.get(service)?.latest;
    return latest && isFresh(latest, FRESH_FOR) ? latest.description : undefined;
  }

  forget(service: string): void {
    this.#entries.delete(service);
  }
}

function isFresh({ at, notices }: Fetched, maxAge: number): boolean {
  return notices === changeNotices.count && now() - at < maxAge;
}

/** The service did not answer, whoever asked. */
export function isOutage(error: unknown): boolean {
  return ['unavailable', 'timeout'].includes((error as ServiceError)?.type);
}
