/* eslint-disable @typescript-eslint/no-explicit-any -- which signal answers is known only at run time */
import type { Caller, CallOptions } from '../protocol/contract.js';
import { type ApiDescription, splitMethod } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import { isRecord, type Meta } from '../protocol/messages.js';
import { bySpecificity, type Pattern, pattern, type PatternRules } from '../protocol/pattern.js';
import { now } from '../runtime/deadlines.js';
import { CallGroup } from './call-group.js';
import { excusing } from './call-settings.js';
import { type Callback, callingBack } from './callbacks.js';
import type { ClientCore } from './client-core.js';
import { isOutage } from './description-cache.js';

/** Sends a message to the signal, of any connected service, whose pattern matches it most specifically. */
export interface Invoke {
  (callback: Callback<any>): void;
  (message: object | undefined, callback: Callback<any>): void;
  (message: object | undefined, options: CallOptions | undefined, callback: Callback<any>): void;
  (message?: object, options?: CallOptions): Promise<any>;
  /** The same, with these fields filled in unless a message has its own. */
  partial(fields: object): Invoke;
}

interface Candidate {
  method: string;
  rules: PatternRules;
  pattern: Pattern;
}

interface Search {
  best?: Candidate;
  /** Why some services could not be asked. */
  failures: unknown[];
}

const REFUSAL_KEPT = 5000;
/** Failures that a token would not mend. Middleware may refuse with a type of its own, so any other is a refusal. */
const NO_REFUSALS = ['unavailable', 'timeout', 'cancelled', 'overloaded', 'too_large', 'unknown_signal'];

const candidates = new WeakMap<ApiDescription, Candidate[]>();

/** @internal */
export function createInvoke(caller: Caller, core: ClientCore, patterns = new Patterns(core), fields = {}): Invoke {
  const send = async (given: object, options?: CallOptions): Promise<unknown> => {
    const message = { ...fields, ...checked(given) };
    const group = new CallGroup('invoke', core, options);
    let { best, failures } = await group.wait(() => patterns.find(message, group.meta, false));
    // The signal may be newer than what is known.
    if (!best) ({ best, failures } = await group.wait(() => patterns.find(message, group.meta, true)));
    if (best) return caller.remote(...splitMethod(best.method), message, group.optionsNow());
    // A service that could not be asked may be the one that has it.
    throw failures[0] ?? new ServiceError(
      `No signal's pattern matches a message with the fields ${Object.keys(message).join(', ') || '(none)'}`,
      { type: 'unknown_signal' },
    );
  };
  const invoke = (...args: unknown[]) => (
    callingBack(core, args, (given: object | undefined = {}, options) => excusing(send(given, options))) as never);
  invoke.partial = (more: object) => createInvoke(caller, core, patterns, { ...fields, ...checked(more) });
  return invoke;
}

/** What a client knows of its services' patterns. */
class Patterns {
  /** These are still asked, but messages that others can take do not wait for them. */
  readonly #down = new Set<string>();
  /** When each service last refused to describe itself to a caller without `meta`. */
  readonly #refusedAt = new Map<string, number>();

  constructor(private readonly core: ClientCore) {}

  async find(message: object, meta: Meta | undefined, afresh: boolean): Promise<Search> {
    const services = [...this.core.channels.byName].filter(([, { plain }]) => !plain).map(([name]) => name);
    const failures: unknown[] = [];
    const found = await Promise.all(services.map(async (service) => {
      // A service that is down keeps its patterns, so that its messages fail and do not go to a looser match.
      const lastKnown = () => this.core.descriptions.latest(service);
      const asking = this.#describe(service, meta, afresh).catch((error) => (failures.push(error), lastKnown()));
      const description = afresh || !this.#down.has(service) ? await asking : lastKnown();
      return description ? candidatesIn(description).filter(({ method }) => splitMethod(method)[0] === service) : [];
    }));
    const matching = found.flat().filter((candidate) => candidate.pattern.matches(message));
    return { best: matching.sort((a, b) => bySpecificity(a.rules, b.rules))[0], failures };
  }

  async #describe(service: string, meta: Meta | undefined, afresh: boolean): Promise<ApiDescription> {
    try {
      const description = await this.#ask(service, meta, afresh ? 0 : undefined);
      candidatesIn(description);
      this.#down.delete(service);
      return description;
    } catch (error) {
      if (isOutage(error)) this.#down.add(service);
      throw error;
    }
  }

  /** The caller's `meta` may hold a token for another service, so it goes only to one that refuses without it. */
  async #ask(service: string, meta: Meta | undefined, maxAge: number | undefined): Promise<ApiDescription> {
    const { descriptions } = this.core;
    if (meta && now() - (this.#refusedAt.get(service) ?? -Infinity) < REFUSAL_KEPT) {
      return descriptions.of(service, meta, maxAge);
    }
    return descriptions.of(service, undefined, maxAge).catch((error) => {
      if (!meta || !(error instanceof ServiceError) || NO_REFUSALS.includes(error.type)) throw error;
      this.#refusedAt.set(service, now());
      return descriptions.of(service, meta, maxAge);
    });
  }
}

function checked(message: object): object {
  if (isRecord(message)) return message;
  throw new TypeError('invoke takes a message that is an object');
}

function candidatesIn(description: ApiDescription): Candidate[] {
  if (!candidates.has(description)) {
    candidates.set(description, description.methods.flatMap(({ name: method, 'x-pattern': encoded }) => {
      const rules = encoded as PatternRules | undefined;
      return rules ? { method, rules, pattern: pattern(rules) } : [];
    }));
  }
  return candidates.get(description)!;
}
