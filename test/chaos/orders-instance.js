// One of the shop's services in a process of its own, for orders.js.
import { Service } from 'signalyard';

const { name, port, broker, peers, isControl } = JSON.parse(process.argv[2]);
const { setup } = await import(`../../examples/shop/services/${name}.js`);

/** The same service, but with no signal or event marked `once`. */
function withoutOnce(s) {
  for (const kind of ['on', 'event']) {
    const declare = s[kind];
    s[kind] = (signal, data, handler, options) => declare(signal, data, handler, { ...options, once: false });
  }
  return setup(s);
}

const server = Service({ onError: () => {}, services: { retry: { attempts: 12, budget: 100_000 } } });
if (name === 'orders') {
  server.services.connect('catalog', peers.catalog);
  server.services.connect('stock', broker);
}
await server.add(name, isControl ? withoutOnce : setup);
await server.listenTCP({ port, host: '127.0.0.1' });
process.on('disconnect', () => process.exit());
// The broker may be in the middle of its restart.
while (name === 'stock' && !await server.listen(broker).catch(() => false)) {
  await new Promise((resolve) => setTimeout(resolve, 100));
}
process.send('ready');
