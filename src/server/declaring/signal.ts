import { codeOfType } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { pattern, type PatternRules } from '../../protocol/pattern.js';
import { FUNCTION } from '../../runtime/option-kinds.js';
import { checkOptions, checkValue } from '../../runtime/options.js';
import { adapt, type Adapted, type SchemaLike } from '../../schema/index.js';
import type { Check } from '../access/check.js';
import { checksOf } from '../access/guard.js';
import { checkOnceOptions, type OnceOptions } from '../once/options.js';
import { type Transactor, transactorOf } from '../once/transactions.js';
import { ConcurrencyLimit } from '../running/concurrency-limit.js';
import { seemsToSetCookies } from '../running/cookie-habits.js';
import { type Handler, HandlerRunner } from '../running/handler.js';
import { type FileField, fileFieldOf } from './file-places.js';
import type { SignalOptions } from './signal-types.js';

const OPTIONS = [
  'guard', 'onInvalid', 'result', 'errors', 'examples', 'deprecated', 'idempotent', 'concurrency', 'pattern', 'cursor',
  'once', 'transaction',
];

/** A signal or an event subscription, as it was declared. @internal */
export class Signal {
  readonly runner: HandlerRunner;
  readonly onInvalid: HandlerRunner | undefined;
  readonly ownGuards: Check[];
  readonly once: OnceOptions | undefined;
  readonly transactor: Transactor | undefined;
  readonly schema: Adapted;
  readonly result: Adapted | undefined;
  readonly fileField: FileField | undefined;
  readonly setsCookies: boolean;
  readonly errors: Map<string, { doc?: string; code: number; data?: Adapted }>;
  readonly concurrency: ConcurrencyLimit | undefined;
  readonly pattern: PatternRules | undefined;

  /** Throws a `TypeError` for a mistake in the declaration. */
  constructor(
    readonly name: string,
    readonly declared: SchemaLike,
    readonly handler: Handler,
    readonly options: SignalOptions,
    /** The checks of the `s.guard` calls that came before it. */
    readonly scopeGuards: readonly Check[],
  ) {
    if (typeof handler !== 'function') throw new TypeError('it takes a schema and then a handler; {} is "no data"');
    checkOptions('it', options, OPTIONS);
    const { result, errors = {}, examples = [], concurrency, onInvalid } = options;
    if (!isRecord(errors)) throw new TypeError('errors is an object: { type: "when it happens" }');
    if (!Array.isArray(examples) || !examples.every((example) => isRecord(example) && 'data' in example)) {
      throw new TypeError('examples is a list of { data, result }');
    }
    if (options.cursor !== undefined) checkValue('cursor', options.cursor, FUNCTION);
    this.runner = new HandlerRunner(handler);
    this.onInvalid = onInvalid ? new HandlerRunner(checkValue('onInvalid', onInvalid, FUNCTION)) : undefined;
    // An import that failed gives `guard: undefined`, which must not leave the signal open.
    this.ownGuards = 'guard' in options ? checksOf(options.guard) : [];
    this.once = options.once ? checkOnceOptions(options.once === true ? {} : options.once) : undefined;
    if (this.once && this.streams) throw new TypeError('a stream cannot be once: its items are not kept');
    this.transactor = 'transaction' in options ? transactorOf(options.transaction) : undefined;
    if (this.transactor && this.streams) throw new TypeError('a stream cannot have a transaction');
    if (this.transactor && this.once?.store) throw new TypeError('a transaction keeps its own keys: give no store');
    this.schema = adapt(declared);
    this.result = result === undefined ? undefined : adapt(result);
    this.fileField = fileFieldOf(this);
    this.setsCookies = seemsToSetCookies(handler);
    this.concurrency = concurrency === undefined ? undefined : new ConcurrencyLimit(concurrency);
    this.pattern = options.pattern && pattern(options.pattern).encode();
    this.errors = new Map(Object.entries(errors).map(([type, declaration]) => {
      const error = typeof declaration === 'string' ? { _doc: declaration } : declaration;
      checkOptions(`the error "${type}"`, error, ['_doc', 'code', 'data']);
      return [type, { doc: error._doc, code: error.code ?? codeOfType(type), data: error.data && adapt(error.data) }];
    }));
  }

  get streams(): boolean {
    const isGenerator = Reflect.get(this.handler, Symbol.toStringTag) === 'AsyncGeneratorFunction';
    return isGenerator || this.options.cursor !== undefined;
  }
}
