// A server for the tests and trials that freeze, overload or starve one: node backend.js NAME [OPTIONS_AS_JSON]
import { setTimeout as sleep } from 'node:timers/promises';
import { Service } from 'signalyard';

const [name, json = '{}'] = process.argv.slice(2);
const { delay = 0, limits, ports = {} } = JSON.parse(json);
const host = '127.0.0.1';
const counts = { ran: 0, late: 0 };
const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
/** Unlike the result of `repeat`, this takes its size in memory. */
const textOf = (bytes) => Buffer.alloc(bytes, 'x').toString();

async function who() {
  counts.ran++;
  await sleep(delay);
  return name;
}

const server = Service({ limits, onError() {} });
await server.add('work', (s) => s.on('counts', {}, () => counts)
  .on('read', {}, who, { idempotent: true })
  .on('write', {}, who)
  .on('block', { time: s.Number(), by: s.Number({ opt: true }) }, ({ time, by }) => {
    counts.ran++;
    if (Date.now() > by) counts.late++;
    block(time);
  }, { idempotent: true })
  .on('large', { bytes: s.Integer() }, ({ bytes }) => textOf(bytes))
  .on('largeLater', { bytes: s.Integer() }, ({ bytes }) => sleep(5).then(() => textOf(bytes)))
  .on('file', { bytes: s.Integer() }, ({ bytes }) => new Blob([textOf(bytes)]), { result: s.File(), idempotent: true })
  .on('upload', { text: s.String(), time: s.Integer() }, (data) => sleep(data.time).then(() => data.text.length))
  .on('rows', { count: s.Integer() }, async ({ count }, call) => {
    for (let row = 1; row <= count; row++) call.update({ row, stage: 'importing the customer table' });
  })
  .on('feed', { every: s.Integer(), bytes: s.Integer({ opt: true }) }, async function* ({ every, bytes = 0 }, call) {
    const text = 'x'.repeat(bytes);
    for (let at = Number(call.cursor ?? 0) + 1; ; at++) {
      yield { at, text };
      await sleep(every, undefined, { signal: call.abortSignal });
    }
  }, { cursor: ({ at }) => at }));

const http = await server.listenHTTP({ host, port: ports.http });
const tcp = await server.listenTCP({ host, port: ports.tcp });
process.on('SIGTERM', () => server.close().then(() => process.exit()));
process.on('disconnect', () => process.exit());
process.send({ http: http.port, ws: http.port, tcp: tcp.port });
