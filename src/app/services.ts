import { ClientCore } from '../client/client-core.js';
import { createClient } from '../client/services.js';
import type { Client, ServicesOptions } from '../client/types.js';
import type { AnyServices, Handle } from '../protocol/contract.js';
import { factory } from '../runtime/factory.js';
import type { Setup } from '../server/declaring/scope-types.js';
import { LocalServiceClient } from './local-client.js';
import { clientFor } from './urls.js';

/** A client for any number of services. `Known` maps their names to `typeof setup` or to generated declarations. */
export interface Services<Known = AnyServices> extends Client<Known> {
  /** Connects a `LocalServiceClient` for `setup`, and returns its handle. */
  add<Made extends Setup>(name: string, setup: Made, ...extra: ExtraOf<Made>): Handle<Made>;
}

/** The arguments that a setup function takes after `s` and `ready`. */
export type ExtraOf<Made extends Setup> =
  Parameters<Made> extends [unknown?, unknown?, ...infer Extra] ? (Extra extends [] ? unknown[] : Extra) : unknown[];

/** Makes a client. */
export const Services = factory((options: ServicesOptions = {}) => servicesOn(new ClientCore(options, clientFor))) as {
  <Known = AnyServices>(options?: ServicesOptions): Services<Known>;
  new <Known = AnyServices>(options?: ServicesOptions): Services<Known>;
};

/** @internal */
export function servicesOn(core: ClientCore): Services {
  const client = createClient(core);
  const add: Services['add'] = (name, setup, ...extra) => (
    client.connect(name, LocalServiceClient(setup, ...extra)) as never);
  return Object.assign(client, { add });
}
