// A server with the default limits, to be run with a capped heap.
import { once } from 'node:events';
import { Service } from 'signalyard';

const server = Service();
await server.add('capped', (s) => s.on('size', s.Any(), (data) => data.length)
  .on('rows', s.Array([{ id: s.Integer(), name: s.String() }]), (rows) => rows.length)
  .on('nothing', {}, () => null)
  .on('hold', {}, (_data, { abortSignal }) => once(abortSignal, 'abort')));
process.send({ http: (await server.listenHTTP()).url, tcp: (await server.listenTCP()).url });
process.on('disconnect', () => process.exit());
