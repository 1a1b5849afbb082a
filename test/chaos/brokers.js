// A three-node NATS cluster whose nodes are killed in turn, under events and calls.
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { Service, Services } from 'signalyard';
import { freshNamespace, PASSWORD, startNATSCluster } from '../support/brokers.js';
import { until } from '../support/waiting.js';

const EMITTERS = 20;
const LONGEST_PAUSE = 2000;
const PATIENCE = 90_000;

/**
 * Emits until `events` are confirmed, spread over the kills of the first `kills` nodes. Each is started again, and has
 * caught up, before the next is killed. Resolves to the `figures`, and to the promises that were `broken`.
 */
export async function killedNodes(events, { kills = 3, cluster: given } = {}) {
  const cluster = given ?? await startNATSCluster();
  const { url, namespace } = freshNamespace(cluster, { lease: 3000 });
  const [confirmed, handled, reports] = [new Set(), new Set(), []];
  const figures = { refused: 0, handledAgain: 0, calls: 0, failedCalls: 0, longestPause: 0 };
  const servers = [1, 2].map(() => Service({ onError: (error) => reports.push(error.message) }));
  const services = Services({ onError: (error) => reports.push(error.message) });
  let [allowed, next, isOver] = [0, 0, false];

  // An event that is refused is not emitted again, so a second copy cannot make up for a lost one.
  async function emitting() {
    while (!isOver) {
      if (confirmed.size >= allowed) await sleep(20);
      else await emit(next++);
    }
  }
  const emit = (number) => services.emit('placed', { number })
    .then(() => confirmed.add(number), () => sleep(50, figures.refused++));

  // A call that is on a node when it dies is lost, so this caller gives each a second, as one that cares would.
  async function calling() {
    for (let last = performance.now(); !isOver; await sleep(5)) {
      const isAnswered = await services.remote('ledger', 'ping', {}, { timeout: 1000 }).catch(() => false);
      figures[isAnswered ? 'calls' : 'failedCalls']++;
      figures.longestPause = Math.max(figures.longestPause, Math.round(performance.now() - last));
      if (isAnswered) last = performance.now();
    }
  }

  function note({ number }) {
    if (handled.has(number)) figures.handledAgain++;
    handled.add(number);
  }

  const reach = (count) => until(() => confirmed.size >= count, PATIENCE);
  try {
    for (const server of servers) {
      await server.add('ledger', (s) => s.on('ping', {}, () => true).event('placed', { number: s.Integer() }, note));
      await server.listen(url);
    }
    await untilWhole(cluster, namespace);
    services.connect('ledger', url);
    const load = Promise.all([calling(), ...Array.from({ length: EMITTERS }, emitting)]);
    const share = Math.ceil(events / kills);
    for (const node of cluster.nodes.slice(0, kills)) {
      // Events flow before the kill, through it, while the node is down, and while it comes back.
      const start = allowed;
      allowed += share;
      await reach(start + share / 3);
      await node.kill();
      await reach(start + share * 2 / 3);
      await node.start();
      await reach(allowed);
      await untilWhole(cluster, namespace);
    }
    const lost = () => [...confirmed].filter((number) => !handled.has(number)).length;
    await until(() => sleep(100).then(() => lost() === 0), PATIENCE).catch(() => {});
    isOver = true;
    await load;
    Object.assign(figures, { confirmed: confirmed.size, lost: lost() });
    const broken = [
      figures.lost > 0 && 'a confirmed event was lost',
      figures.longestPause > LONGEST_PAUSE && 'calls paused for over two seconds',
      reports.some((report) => report.includes('dead-lettered')) && 'an event was dead-lettered',
    ];
    return { figures, broken: broken.filter(Boolean) };
  } finally {
    isOver = true;
    await Promise.all([services.close(), ...servers.map((server) => server.close({ timeout: 0 }))]);
    if (!given) await cluster.stop();
  }
}

/** Waits until the stream and the subscription each have a leader, and two followers that are up to date. */
async function untilWhole({ nodes }, namespace) {
  const nats = await connect({ servers: new URL(nodes[0].url).host, user: 'porter', pass: PASSWORD });
  const { streams, consumers } = await jetstreamManager(nats, { checkAPI: false, timeout: 1000 });
  const isWhole = ({ cluster }) => cluster.leader && cluster.replicas.filter(({ current }) => current).length === 2;
  const stream = `${namespace}--events`;
  await until(async () => (
    await sleep(100, true) && isWhole(await streams.info(stream))
      && isWhole(await consumers.info(stream, 'ledger--placed'))
  ), PATIENCE).finally(() => nats.close());
}
