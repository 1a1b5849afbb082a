import type { OutboundCaller } from '../protocol/contract.js';
import { createBasicClient, waysToCall } from './basic-client.js';
import { excusing } from './call-settings.js';
import { callingBack } from './callbacks.js';
import { runChain } from './chain.js';
import type { ClientCore } from './client-core.js';
import { emit, relay } from './emit.js';
import { createHandle } from './handle.js';
import { createInvoke } from './invoke.js';
import type { Client } from './types.js';

/** The public face of a client. Its methods work when destructured. */
export function createClient(core: ClientCore): Client {
  const outbound = outboundCaller(() => core);
  const rest: Pick<Client, 'emit' | 'invoke' | 'chain'> = {
    emit: outbound.emit,
    invoke: createInvoke(outbound, core),
    chain: (...args: unknown[]) => (
      callingBack(core, args, (steps, options) => excusing(runChain(outbound, core, steps, options))) as never),
  };
  return Object.assign(createBasicClient(core), rest);
}

/** The ways of calling that a service has too. `current` gives the client that they go through. */
export function outboundCaller(current: () => ClientCore): OutboundCaller {
  const outbound: OutboundCaller = {
    ...waysToCall(current),
    emit: (name, data, options) => excusing(emit(current(), name, data, options)),
    relay: (event) => relay(current(), event),
    get client() {
      return current();
    },
    get names() {
      return [...current().channels.byName.keys()];
    },
    reaches: (service) => current().find(service) !== undefined,
    handle: (service) => createHandle(outbound, service),
  };
  return outbound;
}
