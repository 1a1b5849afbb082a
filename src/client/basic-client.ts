import type { Caller, CallOptions } from '../protocol/contract.js';
import { checkMiddleware } from '../runtime/middleware.js';
import { excusing } from './call-settings.js';
import { callingBack } from './callbacks.js';
import type { ClientCore } from './client-core.js';
import { createHandle } from './handle.js';
import { Jobs } from './jobs.js';
import { type Open, readStream } from './read-stream.js';
import { subscribe } from './subscribe.js';
import type { BasicClient } from './types.js';

/** The part of a client that browsers get too, so every byte that it imports counts. */
export function createBasicClient(core: ClientCore): BasicClient {
  const caller = waysToCall(() => core);
  const jobs = new Jobs();
  const client: BasicClient = {
    ...caller,
    connect(name, channel) {
      core.connect(name, channel);
      return createHandle(caller, name) as never;
    },
    use(middleware) {
      core.middleware.push(checkMiddleware(middleware));
      return client;
    },
    start: (service, signal, ...[data, options]) => (
      jobs.start((given) => caller.remote(service, signal, data, given), options)),
    poll: (id) => jobs.poll(id),
    describe: (service, options) => core.describe(service, options),
    close: () => core.close(),
  };
  return client;
}

/** `current` gives the client that the calls go through. */
export function waysToCall(current: () => ClientCore): Omit<Caller, 'emit'> {
  function remote(service: string, signal: string, data?: unknown, options?: unknown, callback?: unknown): unknown {
    const core = current();
    const method = `${service}.${signal}`;
    const hasCallback = typeof data === 'function' || typeof options === 'function' || callback !== undefined;
    if (!hasCallback) return core.call(service, method, 'call', data, options as CallOptions);
    return callingBack(core, [data, options, callback], (...given) => core.call(service, method, 'call', ...given));
  }

  const opener = (service: string, signal: string, data: unknown): Open => (onItem, options) => (
    current().call(service, `${service}.${signal}`, 'stream', data, options, onItem));

  return {
    remote: remote as Caller['remote'],
    notify: (service, signal, ...[data, options]) => excusing(
      current().call(service, `${service}.${signal}`, 'notification', data, options).then(() => {})),
    stream: (service, signal, ...[data, options]) => readStream(opener(service, signal, data), options) as never,
    subscribe: (service, signal, ...[data, options]) => (
      subscribe(current(), `${service}.${signal}`, opener(service, signal, data), options) as never),
  };
}
