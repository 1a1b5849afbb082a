import { redact } from '../channel/address.js';
import { reasonOf, ServiceError } from '../protocol/errors.js';
import { checkOptions, positive } from '../runtime/options.js';
import { waitAtMost } from '../runtime/tick.js';
import type { Scope } from '../server/declaring/scope-types.js';
import { Entries, type Store, valueOf } from './entries.js';

/** The options of `storageService`. */
export interface StorageOptions {
  /** Where entries are kept. The service disconnects it when it closes. Default: memory. */
  store?: Store;
  /** Keeps its keys apart from others in the same store. Default: the name that the service is hosted under. */
  namespace?: string;
  /** Milliseconds that the store gets to answer. Default: 2,000. */
  timeout?: number;
}

type StorageSignals =
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- any JSON may have been stored
  | { name: 'get'; data: { key: string }; result: any; error: never }
  | { name: 'set'; data: { key: string; value: unknown; ttl?: number }; result: null; error: never }
  | { name: 'delete'; data: { key: string }; result: null; error: never };

/** A setup function for state that instances share: `get`, `set` with a time to live, and `delete`, over Keyv. */
export function storageService(s: Scope, ready: () => void, options: StorageOptions = {}): Scope<StorageSignals> {
  checkOptions('storageService', options, ['store', 'namespace', 'timeout']);
  const { store = new Map() as Store, namespace = s.name, timeout = 2000 } = options;
  positive('timeout', timeout);
  if (!['get', 'set', 'delete', 'clear'].every((method) => typeof Object(store)[method] === 'function')) {
    throw new TypeError('store is a Keyv storage adapter, such as new KeyvRedis(url), or a Map');
  }
  if ('hooks' in store && 'store' in store) throw new TypeError('store is the adapter itself, not a Keyv around it');
  const entries = new Entries(store, namespace);

  const ask = async (work: Promise<unknown>): Promise<unknown> => {
    let answer: { value: unknown } | undefined;
    await waitAtMost(timeout, work.then((value) => (answer = { value }))).catch((cause) => {
      throw unusable(redact(reasonOf(cause)));
    });
    if (!answer) throw unusable(`no answer came within ${timeout} ms`);
    return answer.value;
  };

  const key = s.String({ min: 1, max: 1024, regex: /^\P{Cs}*$/u, example: 'cart:42', _doc: 'Any Unicode text.' });
  const errors = { unavailable: 'The store failed, or did not answer. A write may still take effect.' };
  s.info({ version: '1.0.0', _doc: 'Keeps values by key, for every instance of every service that calls it.' });
  s.on('get', { _doc: 'The value of a key, or `null` if it has none.', key },
    async (data) => valueOf(await ask(entries.read(data.key)), data.key), { errors });
  s.on('set', {
    _doc: 'Gives a key a value, in place of any earlier value and time to live.',
    key,
    value: s.Any({ example: { items: 2 }, _doc: 'Any JSON.' }),
    ttl: s.Integer({ opt: true, min: 1, example: 60_000, _doc: 'Milliseconds until it expires. Default: never.' }),
  }, async (data) => void await ask(entries.write(data.key, data.value, data.ttl)), { errors });
  s.on('delete', { _doc: 'Removes a key, if it is there.', key },
    async (data) => void await ask(entries.delete(data.key)), { errors });
  // Running calls have ended by now, and a gentle disconnect would wait for a store that is down.
  s.onClose(() => store.disconnect?.(true));
  ready();
  return s as Scope<StorageSignals>;
}

function unusable(reason: string): ServiceError {
  return new ServiceError(`The store cannot be used: ${reason}`, { type: 'unavailable' });
}
