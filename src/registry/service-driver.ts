import { Services } from '../app/services.js';
import { clientFor } from '../app/urls.js';
import type { ClientChannel } from '../channel/client-channel.js';
import { DRIVER_TIMEOUT, type RegistryDriver } from './driver.js';

/** Keeps records in a `registryService` that is hosted under the name `registry`. */
export function serviceDriver(target: string | ClientChannel): RegistryDriver {
  const channel = typeof target === 'string' ? clientFor(target) : target;
  const services = Services({ timeout: DRIVER_TIMEOUT });
  services.connect('registry', channel);
  const call = (signal: string, data: object) => services.remote('registry', signal, data, { detach: true });
  return {
    address: channel.address,
    put: (instance, lease) => call('announce', { instance, lease }),
    remove: ({ name, id }) => call('leave', { name, id }),
    list: (name) => call('list', { name }),
    close: () => services.close(),
  };
}
