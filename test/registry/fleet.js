import { Service } from 'signalyard';
import { announce, Registry, RegistryClient, registryService } from 'signalyard/registry';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';

/** The embedded registry on a loopback port. After `stop()`, `start()` brings it back there, empty. */
export async function startEmbedded(t) {
  const port = await freePort();
  let server;
  const embedded = {
    async start() {
      server = Service();
      await server.add('registry', registryService);
      embedded.url = (await server.listenTCP({ port })).url;
    },
    stop: () => server.close({ timeout: 0 }),
  };
  t.teardown(embedded.stop);
  await embedded.start();
  return embedded;
}

/** A registry that clients ask often, closed when the test ends. */
export function openRegistry(t, store, options) {
  const registry = Registry(store, { refresh: 20, ...options });
  t.teardown(() => registry.close());
  return registry;
}

/** An announced instance of `stock`, whose `who` answers with `label`. `calls` counts them. */
export async function startStock(t, registry, version, { label = version, listen = 'tcp://127.0.0.1:0' } = {}) {
  const stock = { calls: 0 };
  const { server, errors } = await host(t, {
    stock: (s) => s.info({ version }).on('who', {}, async () => {
      stock.calls++;
      await new Promise(setImmediate);
      return label;
    }),
  });
  const listening = await server.listen(listen);
  return Object.assign(stock, { server, errors, listening, announcement: await announce(server, registry, listening) });
}

export function findStock(t, registry, wanted) {
  return client(t).connect('stock', RegistryClient(registry, wanted));
}

/** The sorted, distinct answers to a few calls. */
export async function whoAnswers(stock) {
  return [...new Set(await Promise.all(Array.from({ length: 6 }, () => stock.who())))].sort().join(' ');
}
