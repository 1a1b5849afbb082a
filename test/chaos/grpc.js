// The peer that the figures stand beside. Imported, it gives a client; run, it serves as ../uptime/backend.js does.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const grpc = createRequire(new URL('../../bench/', import.meta.url))('@grpc/grpc-js');

const OPTIONS = {
  'grpc.enable_http_proxy': 0,
  'grpc.use_local_subchannel_pool': 1,
  'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }),
};

const encode = (value) => Buffer.from(JSON.stringify(value ?? null));
const METHODS = Object.fromEntries(['counts', 'read', 'write', 'block', 'large', 'upload', 'rows'].map((name) => [name, {
  path: `/work/${name}`,
  requestStream: false,
  responseStream: name === 'rows',
  requestSerialize: encode,
  responseSerialize: encode,
  requestDeserialize: JSON.parse,
  responseDeserialize: JSON.parse,
}]));

/** A handle like ours, balanced over `ports`. A missed keep-alive fails every call on its connection. */
export function connectGrpc(t, ports, keepAlive) {
  const Client = grpc.makeGenericClientConstructor(METHODS, 'work');
  const target = `ipv4:${ports.map((port) => `127.0.0.1:${port}`)}`;
  const pings = { 'grpc.keepalive_time_ms': keepAlive, 'grpc.keepalive_timeout_ms': keepAlive };
  const client = new Client(target, grpc.credentials.createInsecure(), { ...OPTIONS, ...pings });
  t.teardown(() => client.close());
  const method = (name) => (data = {}, { timeout = 30_000, onUpdate } = {}) => new Promise((resolve, reject) => {
    const options = { deadline: Date.now() + timeout };
    if (name === 'rows') client.rows(data, options).on('data', onUpdate).on('end', resolve).on('error', reject);
    else client[name](data, options, (error, result) => (error ? reject(error) : resolve(result)));
  });
  return Object.fromEntries(Object.keys(METHODS).map((name) => [name, method(name)]));
}

function serve(name, { delay = 0 }) {
  const counts = { ran: 0, late: 0 };
  const unary = (handler) => async ({ request }, done) => done(null, await handler(request));
  const who = unary(() => sleep(delay, name));
  const server = new grpc.Server();
  server.addService(METHODS, {
    counts: unary(() => counts),
    read: who,
    write: who,
    block: unary(({ time, by }) => {
      counts.ran++;
      if (Date.now() > by) counts.late++;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);
    }),
    large: unary(({ bytes }) => Buffer.alloc(bytes, 'x').toString()),
    upload: unary((data) => sleep(data.time).then(() => data.text.length)),
    rows(call) {
      for (let row = 1; row <= call.request.count; row++) call.write({ row, stage: 'importing the customer table' });
      call.end();
    },
  });
  process.on('disconnect', () => process.exit());
  server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, port) => process.send({ grpc: port }));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) serve(process.argv[2], JSON.parse(process.argv[3]));
