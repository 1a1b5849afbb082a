import { isRecord } from '../../protocol/messages.js';
import type { CallInfo } from '../../runtime/middleware.js';
import { FUNCTION } from '../../runtime/option-kinds.js';
import { checkOptions, type Kind } from '../../runtime/options.js';
import type { OnceStore } from './store.js';

/** How `once` works: for a server, or in place of `true` for one signal. */
export interface OnceOptions {
  /** Default: this server's memory. */
  store?: OnceStore;
  /** Milliseconds for which an answer is kept. Default: 24 hours. */
  keep?: number;
  /** Milliseconds after which the key of a process that has died is free. Default: 10,000. */
  lease?: number;
  /** Says whose call it is, once the guards have run. Default: the credentials that they read. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the context is whatever the guards give
  caller?(call: CallInfo & { readonly context: any }): unknown;
}

const upTo = (most: number, expected: string): Kind => (
  [expected, (value) => typeof value === 'number' && value > 0 && value <= most]);

const METHODS = ['claim', 'renew', 'complete', 'release'];
const OPTIONS: Record<keyof OnceOptions, Kind> = {
  store: [
    `a store, which has ${METHODS.join(', ')}`,
    (value) => isRecord(value) && METHODS.every((name) => typeof value[name] === 'function'),
  ],
  keep: upTo(Number.MAX_SAFE_INTEGER / 1000, 'a finite number of milliseconds above 0'),
  lease: upTo(86_400_000, 'a number of milliseconds above 0, and at most a day'),
  caller: FUNCTION,
};

/** The options that are set. Throws for a wrong one. @internal */
export function checkOnceOptions(options: OnceOptions): OnceOptions {
  checkOptions('once', options, OPTIONS);
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
