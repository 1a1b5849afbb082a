import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import ava from 'ava';
import { killedNodes } from '../chaos/brokers.js';
import { freshNamespace, isSkipped, PASSWORD, startNATSCluster } from '../support/brokers.js';
import { until } from '../support/waiting.js';
import { connected, listening } from './behaviours.js';
import { subscribing } from './operations.js';

const test = isSkipped('nats-server') ? ava.serial.skip : ava.serial;
const PATIENCE = 60_000;
let cluster;

ava.before(async () => {
  if (test === ava.serial) cluster = await startNATSCluster();
});
ava.after.always(() => cluster?.stop());

const ledger = (seen, label = 'pong') => (s) => subscribing(seen, 'placed')(s).on('ping', {}, () => label);

async function streamOf(namespace, node = cluster.nodes[0]) {
  const nats = await connect({ servers: new URL(node.url).host, user: 'porter', pass: PASSWORD });
  const { streams } = await jetstreamManager(nats, { checkAPI: false, timeout: 1000 });
  return until(() => streams.info(`${namespace}--events`), PATIENCE).finally(() => nats.close());
}

test('while a node is killed no confirmed event is lost', async (t) => {
  const { figures } = await killedNodes(600, { kills: 1, cluster });
  t.is(figures.lost, 0, JSON.stringify(figures));
  t.true(figures.confirmed >= 600 && figures.calls > 0);
});

test("a list's namespace and credentials hold for every node, and its streams have three replicas", async (t) => {
  const { url, namespace } = freshNamespace(cluster);
  const seen = [];
  await listening(t, url, { ledger: ledger(seen, 'ours') });
  await listening(t, cluster.url, { ledger: ledger([], 'theirs') });
  const services = connected(t, url, ['ledger']);
  for (const index of Array(6).keys()) {
    t.is(await services.remote('ledger', 'ping'), 'ours');
    await services.emit('placed', index);
  }
  await until(() => new Set(seen).size === 6);
  t.is((await streamOf(namespace)).config.num_replicas, 3);
});

test('while JetStream is down calls go on and an instance starts, and events come once it is back', async (t) => {
  const [up, ...others] = cluster.nodes;
  const { url } = freshNamespace(up, { lease: 1000 });
  const [seen, mail] = [[], []];
  const running = await listening(t, url, { ledger: ledger(seen) });
  const services = connected(t, url, ['ledger', 'mail'], { retry: false, onError: (error) => t.fail(error.message) });
  for (const node of others) await node.kill();

  const refusal = t.throwsAsync(services.emit('placed', 'refused', { timeout: 5000 }));
  const fresh = await listening(t, url, { mail: ledger(mail) });
  await until(() => running.errors.length > 0, PATIENCE);
  for (const name of ['ledger', 'mail']) t.is(await services.remote(name, 'ping'), 'pong');
  t.regex((await refusal).message, /JetStream did not confirm it|timed out/);
  for (const { errors } of [running, fresh]) t.regex(errors[0].message, /^Events are held up/);

  for (const node of others) await node.start();
  await until(async () => {
    await services.emit('placed', 'back');
    return seen.includes('placed:placed:back') && mail.length > 0;
  }, PATIENCE);
});

test('a cluster of two holds two replicas and says so, unless the option asks for what it cannot hold', async (t) => {
  const pair = await startNATSCluster({ size: 2 });
  t.teardown(pair.stop);
  const { url, namespace } = freshNamespace(pair);
  const { errors } = await listening(t, url, { ledger: ledger([]) });
  const warning = /only [12] of 3 replicas of the stream .*--events/;
  await until(() => errors.some(({ message }) => warning.test(message)), PATIENCE);
  t.true((await streamOf(namespace, pair.nodes[0])).config.num_replicas < 3);
  const { url: tooMany } = freshNamespace(pair, { replicas: 3 });
  const message = /insufficient resources|no suitable peers/;
  await t.throwsAsync(listening(t, tooMany, { ledger: ledger([]) }), { message });
});
