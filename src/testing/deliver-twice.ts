import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { type Service, ServiceError } from '../index.js';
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
  /** The calls whose answer has been lost. Their next attempt gets through, so no client runs out of attempts. */
  const owed = new Set<string>();
  const repeatable = new Map<string, boolean>();

  const isRepeatable = (method: string): boolean => {
    for (const signal of repeatable.has(method) ? [] : server.describe().methods) {
      repeatable.set(signal.name, Boolean(signal['x-idempotent'] || signal['x-once']) && !signal['x-stream']);
    }
    return repeatable.get(method) ?? false;
  };

  /** Each signal has its own sequence, so calls to others do not change it. */
  const isLost = (method: string, data: unknown): boolean => {
    const call = JSON.stringify([method, data]);
    if (owed.delete(call)) return false;
    const count = counts.get(method) ?? 0;
    counts.set(method, count + 1);
    const draw = createHash('sha256').update(`${seed} ${method} ${count}`).digest().readUInt32BE() / 2 ** 32;
    if (draw >= lose) return false;
    owed.add(call);
    return true;
  };

  server.use(async function deliverTwice(data, { method, event, isUnknown }, next) {
    if (isUnknown || method.startsWith('rpc.') || !(event || isRepeatable(method))) return next(data);
    const deliver = async () => {
      const answer = next(structuredClone(data));
      const outcome = await answer.then(
        (result) => ({ result: event ? null : JSON.parse(JSON.stringify(result) ?? 'null') as unknown }),
        (error: unknown) => ({ error: error instanceof ServiceError ? error.type : reasonOf(error) }),
      );
      return { answer, outcome };
    };
    const first = await deliver();
    // A failure that passes promises nothing about the next run.
    if (await first.answer.then(() => false, (error) => !(error instanceof ServiceError) || isInconclusive(error))) {
      return first.answer;
    }
    const second = await deliver();
    deliveries.doubled++;
    if (!isDeepStrictEqual(first.outcome, second.outcome)) {
      deliveries.differences.push({ method, data, first: first.outcome, second: second.outcome });
      const outcomes = `${JSON.stringify(first.outcome)} and then ${JSON.stringify(second.outcome)}`;
      throw new ServiceError(`${method} is not safe to repeat: it gave ${outcomes}`, { type: 'not_repeatable' });
    }
    if (event || !isLost(method, data)) return first.answer;
    deliveries.lost++;
    throw new ServiceError(`deliverTwice lost the answer of ${method} (seed ${seed})`, { type: 'unavailable' });
  });
  return deliveries;
}
