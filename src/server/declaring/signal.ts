import { codeOfType } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { pattern, type PatternRules } from '../../protocol/pattern.js';
import { checkOptions } from '../../runtime/options.js';
import { adapt, type Adapted, type SchemaLike, type ValidationError } from '../../schema/index.js';
import type { Call } from '../running/call.js';
import { type Concurrency, ConcurrencyLimit } from '../running/concurrency-limit.js';
import type { Handler } from '../running/handler.js';

/** Answers a call whose data is invalid, in place of the standard error. It is written like a handler. */
export type OnInvalid = (error: ValidationError, call: Call) => unknown;

/** The errors of a signal by type: Markdown on when each happens, or that with a code and the schema of its data. */
export type DeclaredErrors = Record<string, string | { _doc?: string; code?: number; data?: SchemaLike }>;

/** The options of `s.on`. */
export interface SignalOptions<Result = SchemaLike, Errors = DeclaredErrors> {
  onInvalid?: OnInvalid;
  /** Checks the result on its way out; for a streaming signal, each item. */
  result?: Result;
  errors?: Errors;
  examples?: readonly { name?: string; _doc?: string; data: unknown; result?: unknown }[];
  /** `true`, or Markdown on what to use instead. */
  deprecated?: boolean | string;
  /** Running it twice does no harm, so a client may send it again when it cannot know whether it ran. */
  idempotent?: boolean;
  concurrency?: Concurrency;
  /** Lets `services.invoke` find this signal by the content of a message. */
  pattern?: PatternRules;
}

const OPTIONS = ['onInvalid', 'result', 'errors', 'examples', 'deprecated', 'idempotent', 'concurrency', 'pattern'];

/** A signal or an event subscription, as it was declared. @internal */
export class Signal {
  readonly schema: Adapted;
  readonly result: Adapted | undefined;
  readonly errors: Map<string, { doc?: string; code: number; data?: Adapted }>;
  readonly concurrency: ConcurrencyLimit | undefined;
  readonly pattern: PatternRules | undefined;

  /** Throws a `TypeError` for a mistake in the declaration. */
  constructor(
    readonly name: string,
    readonly declared: SchemaLike,
    readonly handler: Handler,
    readonly options: SignalOptions,
  ) {
    if (typeof handler !== 'function') throw new TypeError('it takes a schema and then a handler; {} is "no data"');
    checkOptions('it', options, OPTIONS);
    const { result, errors = {}, examples = [], concurrency } = options;
    if (!isRecord(errors)) throw new TypeError('errors is an object: { type: "when it happens" }');
    if (!Array.isArray(examples) || !examples.every((example) => isRecord(example) && 'data' in example)) {
      throw new TypeError('examples is a list of { data, result }');
    }
    this.schema = adapt(declared);
    this.result = result === undefined ? undefined : adapt(result);
    this.concurrency = concurrency === undefined ? undefined : new ConcurrencyLimit(concurrency);
    this.pattern = options.pattern && pattern(options.pattern).encode();
    this.errors = new Map(Object.entries(errors).map(([type, declaration]) => {
      const error = typeof declaration === 'string' ? { _doc: declaration } : declaration;
      checkOptions(`the error "${type}"`, error, ['_doc', 'code', 'data']);
      return [type, { doc: error._doc, code: error.code ?? codeOfType(type), data: error.data && adapt(error.data) }];
    }));
  }

  get streams(): boolean {
    return Reflect.get(this.handler, Symbol.toStringTag) === 'AsyncGeneratorFunction';
  }
}
