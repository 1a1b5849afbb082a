import { splitMethod } from '../../protocol/description.js';
import { ServiceError } from '../../protocol/errors.js';
import { checkValue, type Kind } from '../../runtime/options.js';

/** @internal */
export const PATTERNS: Kind = [
  'a list such as ["catalog.*", "orders.place"], or ["*"] for everything',
  (value: unknown): boolean => Array.isArray(value)
    && value.every((each) => typeof each === 'string' && /^(\*|[^.*]+\.(\*|[^*]+))$/.test(each)),
];

/** The signals and events that one listener offers. @internal */
export class Exposure {
  readonly #patterns: Set<string>;
  /** The services that are offered whole. */
  readonly #whole: Set<string>;

  constructor(patterns: readonly string[]) {
    this.#patterns = new Set(checkValue('expose', patterns, PATTERNS));
    this.#whole = new Set(this.services.filter((service) => this.#patterns.has(`${service}.*`)));
  }

  /** The services that its patterns name. */
  get services(): string[] {
    return [...this.#patterns].map((pattern) => splitMethod(pattern)[0]).filter(Boolean);
  }

  get isEverything(): boolean {
    return this.#patterns.has('*');
  }

  /** `method` is `service.signal` or `service.event`. */
  offers(method: string, service: string = splitMethod(method)[0]): boolean {
    return this.#whole.has(service) || this.#patterns.has(method) || this.isEverything;
  }
}

/** Where a backend or its registry runs is nothing for a gateway's callers to know. @internal */
export function withoutAddress(error: ServiceError, service: string): ServiceError {
  if (error.type !== 'unavailable' || !/ is unavailable: |:\/\//.test(error.message)) return error;
  const { type, data, mayHaveRun } = error;
  const masked = new ServiceError(`The service "${service}" is unavailable`, { type, data, cause: error });
  return Object.assign(masked, { mayHaveRun });
}
