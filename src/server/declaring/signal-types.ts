import type { PatternRules } from '../../protocol/pattern.js';
import type { SchemaLike, ValidationError } from '../../schema/index.js';
import type { Guards } from '../access/guard-types.js';
import type { OnceOptions } from '../once/options.js';
import type { Transactions } from '../once/transactions.js';
import type { Concurrency } from '../running/concurrency-limit.js';
import type { Call } from './call-types.js';

/** Answers a call whose data is invalid, in place of the standard error. It is written like a handler. */
export type OnInvalid = (error: ValidationError, call: Call) => unknown;

/** The errors of a signal by type: Markdown on when each happens, or that with a code and the schema of its data. */
export type DeclaredErrors = Record<string, string | { _doc?: string; code?: number; data?: SchemaLike }>;

/** The options of `s.on`. */
export interface SignalOptions<Result = SchemaLike, Errors = DeclaredErrors> {
  /** Guards for this signal alone. They run after the service's. */
  guard?: Guards;
  onInvalid?: OnInvalid;
  /** Checks the result on its way out; for a streaming signal, each item. */
  result?: Result;
  errors?: Errors;
  examples?: readonly { name?: string; _doc?: string; data: unknown; result?: unknown }[];
  /** `true`, or Markdown on what to use instead. */
  deprecated?: boolean | string;
  /** Running it twice does no harm, so a client may send it again when it cannot know whether it ran. */
  idempotent?: boolean;
  /** It runs once for each key, and a repeat gets the first answer. Our client may then send it again. */
  once?: boolean | OnceOptions;
  /** Its writes, its events and the record of its key commit together. The handler gets `call.context.tx`. */
  transaction?: Transactions;
  concurrency?: Concurrency;
  /** For a stream: gives an item's cursor, from which a subscriber goes on after a break. It travels as text. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- an item is whatever the handler yields
  cursor?(item: any): string | number | bigint | undefined;
  /** Lets `services.invoke` find this signal by the content of a message. */
  pattern?: PatternRules;
}
