// One instance of a service whose limit is counted in the Redis that the argument names.
import { Service } from 'signalyard';
import { rateLimit } from 'signalyard/guards';

const server = Service();
const limit = rateLimit({ calls: 10, per: 600_000, store: process.argv[2] });
await server.add('door', (s) => s
  .on('ready', {}, () => true, { guard: rateLimit({ calls: 1000, per: 1000, store: process.argv[2] }) })
  .on('knock', {}, () => 'ok', { guard: limit }));
console.log((await server.listenTCP({ host: '127.0.0.1', port: 0 })).url);
process.once('SIGTERM', () => server.close());
