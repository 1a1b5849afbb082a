import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { createClient } from '@redis/client';
import ava from 'ava';
import { Registry } from 'signalyard/registry';
import { certificates } from '../support/certificates.js';
import { redisMissing, startRedis } from '../support/redis.js';
import { until } from '../support/waiting.js';
import { findStock, openRegistry, startStock } from './fleet.js';

const test = redisMissing ? ava.serial.skip : ava.serial;

async function tell({ url }, ...command) {
  const client = await createClient({ url }).connect();
  return client.sendCommand(command.map(String)).finally(() => client.destroy());
}

async function listen(t, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  return server.address().port;
}

test('after a fail-over that leaves the old primary running, no command fails', async (t) => {
  const first = await startRedis(t, { password: 'hunter2' });
  const second = await startRedis(t, { password: 'hunter2', replicaOf: first });
  let primary = first;
  const port = await listen(t, createServer((socket) => {
    const onward = connect(primary.port, '127.0.0.1').on('error', () => socket.destroy());
    socket.on('error', () => onward.destroy()).pipe(onward).pipe(socket);
  }));
  const url = `redis://:hunter2@127.0.0.1:${port}`;
  const [announcing, reading] = [1, 2].map(() => openRegistry(t, url, { lease: 60_000 }));
  const { errors } = await startStock(t, announcing, '1.0.0');
  t.is((await reading.list('stock')).length, 1);
  await until(() => tell(second, 'EXISTS', 'signalyard:registry:stock'));

  await tell(second, 'REPLICAOF', 'NO', 'ONE');
  primary = second;
  await tell(first, 'REPLICAOF', '127.0.0.1', second.port);
  await startStock(t, announcing, '1.1.0');
  const listings = await Promise.all([1, 2, 3].map(() => reading.list('stock')));
  t.deepEqual([listings.map(({ length }) => length), errors], [[2, 2, 2], []]);
});

test('a prefix, as an option or in the URL, keeps two systems apart', async (t) => {
  const redis = await startRedis(t);
  await startStock(t, openRegistry(t, redis.url, { prefix: 'shop:' }), '1.0.0');
  await startStock(t, openRegistry(t, redis.url), '2.0.0');
  t.is(await findStock(t, openRegistry(t, `${redis.url}?prefix=shop:`), 'stock').who(), '1.0.0');
  t.deepEqual((await tell(redis, 'KEYS', '*')).sort(), ['shop:stock', 'signalyard:registry:stock']);
});

test('rediss:// takes an authority and a certificate of its own, and sends its server name', async (t) => {
  const { ca, redis, member } = await certificates({ redis: 'IP:127.0.0.1,DNS:localhost', member: 'DNS:member' });
  const { url } = await startRedis(t, { password: 'hunter2', tls: { ca, ...redis } });
  t.deepEqual(await openRegistry(t, url, { tls: { ca, ...member } }).list('stock'), []);
  await t.throwsAsync(openRegistry(t, url).list('stock'), { message: /certificate/ });

  const names = [];
  const SNICallback = (name, done) => done(null, void names.push(name));
  const port = await listen(t, createTlsServer({ ...redis, SNICallback }));
  await t.throwsAsync(openRegistry(t, `rediss://localhost:${port}`).list('stock'));
  t.deepEqual(names, ['localhost']);
});

ava('an option for Redis that would have no effect is refused', (t) => {
  t.throws(() => Registry('redis://localhost', { tls: {} }), { message: /needs a rediss:\/\/ URL/ });
  t.throws(() => Registry('tcp://localhost:7400', { prefix: 'shop:' }), { message: /are for Redis/ });
  t.throws(() => Registry('redis://localhost', { prefix: '' }), { message: /prefix must be a name/ });
});
