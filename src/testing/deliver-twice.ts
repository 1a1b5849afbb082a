import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { fileFieldIn } from '../description/files.js';
import { type Call, type Service, ServiceError } from '../index.js';
import { isInconclusive, reasonOf } from '../protocol/errors.js';
import { checkOptions, type Kind } from '../runtime/options.js';

/** The options of `deliverTwice`. */
export interface DeliverTwiceOptions {
  /** Decides which answers are lost. Default: 1. */
  seed?: number;
  /** The share of `idempotent` and `once` calls whose answer is lost, from 0 to 1. Default: 0.2. */
  lose?: number;
}

/** What `deliverTwice` has done so far. */
export interface Deliveries {
  /** The calls and events that were delivered twice. */
  readonly doubled: number;
  /** The answers that were lost. */
  readonly lost: number;
  /** The deliveries whose second outcome was not the first. An outcome is `{ result }` or `{ error }`. */
  readonly differences: readonly { method: string; data: unknown; first: unknown; second: unknown }[];
}

const OPTIONS: Record<keyof DeliverTwiceOptions, Kind> = {
  seed: ['an integer', Number.isInteger],
  lose: ['a number from 0 to 1', (value) => typeof value === 'number' && value >= 0 && value <= 1],
};

/**
 * Makes a server under test deliver every event, and every `idempotent` or `once` call, twice. Some answers are then
 * lost, so that the client sends the call again. A call whose two outcomes differ fails, and says so.
 */
export function deliverTwice(server: Service, options: DeliverTwiceOptions = {}): Deliveries {
  if (typeof server?.describe !== 'function') throw new TypeError('deliverTwice takes a server');
  checkOptions('deliverTwice', options, OPTIONS);
  const { seed = 1, lose = 0.2 } = options;
  const deliveries = { doubled: 0, lost: 0, differences: [] as Deliveries['differences'][number][] };
  const counts = new Map<string, number>();
  /**
   * How many answers each call has lost. The next that many attempts lose none, so that no client runs out of retries.
   */
  const owed = new Map<string, number>();
  const marks = new Map<string, 'idempotent' | 'once' | undefined>();

  /** Why a signal may be repeated, if it may. Streams and uploads never are, since they can be read only once. */
  const markOf = (method: string) => {
    const description = marks.has(method) ? undefined : server.describe();
    for (const signal of description?.methods ?? []) {
      const mark = signal['x-idempotent'] ? 'idempotent' : signal['x-once'] ? 'once' : undefined;
      marks.set(signal.name, signal['x-stream'] || fileFieldIn(signal, description!) ? undefined : mark);
    }
    return marks.get(method);
  };

  const owe = (name: string, change: number): void => {
    const count = (owed.get(name) ?? 0) + change;
    if (count > 0) owed.set(name, count);
    else owed.delete(name);
  };

  /** Each signal has its own sequence, so calls to others do not change it. */
  const isLost = (method: string): boolean => {
    const count = counts.get(method) ?? 0;
    counts.set(method, count + 1);
    return createHash('sha256').update(`${seed} ${method} ${count}`).digest().readUInt32BE() / 2 ** 32 < lose;
  };

  server.use(async function deliverTwice(data, call, next) {
    const { method, event, isUnknown } = call;
    if (isUnknown || method.startsWith('rpc.') || !(event || markOf(method))) return next(data);
    // A description does not show every stream.
    let hasItems = false;
    call.mapItems(() => void (hasItems = true));
    const deliver = async () => {
      const answer = next(structuredClone(data));
      const outcome = await answer.then(
        (result) => ({ result: event ? null : JSON.parse(JSON.stringify(result) ?? 'null') as unknown }),
        (error: unknown) => ({ error: error instanceof ServiceError ? error.type : reasonOf(error) }),
      );
      return { answer, outcome };
    };
    const first = await deliver();
    // A call's key is known once it has run.
    const name = JSON.stringify([method, (call as Call).key ?? data]);
    const isOwed = owed.has(name);
    owe(name, -1);
    // After a timeout, an outage or an unexpected error, a second run may rightly end otherwise.
    if (await first.answer.then(() => false, (error) => !(error instanceof ServiceError) || isInconclusive(error))) {
      return first.answer;
    }
    // Without a key, as from another client that sends no header, a `once` call promises nothing either.
    if (hasItems || (!event && markOf(method) === 'once' && (call as Call).key === undefined)) return first.answer;
    const second = await deliver();
    deliveries.doubled++;
    if (!isDeepStrictEqual(first.outcome, second.outcome)) {
      deliveries.differences.push({ method, data, first: first.outcome, second: second.outcome });
      const outcomes = `${JSON.stringify(first.outcome)} and then ${JSON.stringify(second.outcome)}`;
      throw new ServiceError(`${method} is not safe to repeat: it gave ${outcomes}`, { type: 'not_repeatable' });
    }
    if (event || isOwed || !isLost(method)) return first.answer;
    owe(name, 1);
    deliveries.lost++;
    throw new ServiceError(`deliverTwice lost the answer of ${method} (seed ${seed})`, { type: 'unavailable' });
  });
  return deliveries;
}
