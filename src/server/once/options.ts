import { isRecord } from '../../protocol/messages.js';
import type { CallInfo } from '../../runtime/middleware.js';
import { FUNCTION } from '../../runtime/option-kinds.js';
import { checkOptions, type Kind, POSITIVE } from '../../runtime/options.js';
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

const METHODS = ['claim', 'renew', 'complete', 'release'];
const OPTIONS: Record<keyof OnceOptions, Kind> = {
  store: [
    `a store, which has ${METHODS.join(', ')}`,
    (value) => isRecord(value) && METHODS.every((name) => typeof value[name] === 'function'),
  ],
  keep: POSITIVE,
  lease: POSITIVE,
  caller: FUNCTION,
};

/** The options that are set. Throws for a wrong one. @internal */
export function checkOnceOptions(options: OnceOptions): OnceOptions {
  checkOptions('once', options, OPTIONS);
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
