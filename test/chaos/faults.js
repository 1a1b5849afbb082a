// The unkind faults: silence, slowness, overload and greed. Each is tried on TCP, HTTP and WebSocket, and on grpc-js.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { client } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';
import { SCHEMES, startBackend } from '../uptime/backends.js';
import { startRelay } from './relay.js';

const CALLERS = 16;
const SUBSCRIBERS = 100;
/** Against silence, grpc-js gets a keep-alive as eager as our probes. Against a busy server that would only harm it. */
const EAGER = { keepAlive: 1000 };
const GRPC = new URL('grpc.js', import.meta.url);
const grpc = await import(GRPC).catch(() => console.warn('grpc-js is left out. To install it: npm ci --prefix bench'));

const times = (count, make) => Promise.all(Array.from({ length: count }, make));
const succeeds = (call) => call.then(() => true, () => false);
const secondsSince = (start) => Math.round((performance.now() - start) / 100) / 10;

/**
 * Makes a trial that runs `work` on each kind of channel in turn. That resolves to its `figures`, and to whether they
 * are what is `promised`. Those of grpc-js are only shown.
 */
const onEach = (work, { kinds = grpc ? [...SCHEMES, 'grpc'] : SCHEMES, keepAlive = 20_000 } = {}) => async () => {
  const trial = { figures: {}, broken: [] };
  for (const kind of kinds) {
    const teardowns = [];
    const t = { teardown: (step) => teardowns.unshift(step) };
    const start = async (name, options) => {
      const backend = await startBackend(t, name, options, kind === 'grpc' ? GRPC : undefined);
      return { ...backend, port: backend.ports[kind] };
    };
    const connect = (...places) => (kind === 'grpc'
      ? grpc.connectGrpc(t, places.map(({ port }) => port), keepAlive)
      : client(t).connect('work', places.map(({ port }) => `${kind}://127.0.0.1:${port}`).join()));
    const relayTo = async ({ port }) => {
      const relay = await startRelay(port);
      t.teardown(relay.close);
      return relay;
    };
    try {
      const { figures, promised } = await work({ start, connect, relayTo });
      trial.figures[kind] = figures;
      if (!promised && kind !== 'grpc') trial.broken.push(kind);
    } finally {
      for (const step of teardowns) await step();
    }
  }
  return trial;
};

/** Keeps each caller calling for `milliseconds`. Resolves to the calls, with the second at which each began. */
async function keepCalling(milliseconds, call) {
  const start = performance.now();
  const calls = [];
  await times(CALLERS, async () => {
    while (performance.now() - start < milliseconds) {
      const began = secondsSince(start);
      const answer = await call().catch(() => sleep(10));
      calls.push({ began, ended: secondsSince(start), answer });
    }
  });
  return calls;
}

export const silentLink = onEach(async ({ start, connect, relayTo }) => {
  const relay = await relayTo(await start('only', { delay: 2 }));
  const work = connect(relay);
  await keepCalling(1000, () => work.write());
  relay.forget();
  const calls = await keepCalling(7000, () => work.write({}, { timeout: 1000 }));
  const firstSuccess = calls.find(({ answer }) => answer)?.ended;
  const lastFailure = calls.findLast(({ answer }) => !answer)?.ended ?? 0;
  return { figures: { firstSuccess, lastFailure }, promised: firstSuccess <= 5 && lastFailure <= 5 };
}, EAGER);

export const frozenBackend = onEach(async ({ start, connect }) => {
  const backends = await Promise.all(['frozen', 'b', 'c'].map((name) => start(name, { delay: 2 })));
  const work = connect(...backends);
  await keepCalling(1000, () => work.read());
  backends[0].child.kill('SIGSTOP');
  // Calls that may not be sent twice show where new calls go: each that the frozen one gets times out.
  const writes = times(120, (_, at) => sleep(at * 50).then(() => succeeds(work.write({}, { timeout: 2000 }))));
  const reads = await keepCalling(6000, () => work.read({}, { timeout: 8000 }));
  const lastNewCall = Math.max((await writes).lastIndexOf(false), 0) / 20;
  backends[0].child.kill('SIGCONT');
  const thaw = performance.now();
  const backAfter = await until(async () => await work.read() === 'frozen').then(() => secondsSince(thaw), () => {});
  const failedReads = reads.filter(({ answer }) => !answer).length;
  return {
    figures: { lastNewCall, reads: reads.length, failedReads, backAfter },
    promised: lastNewCall <= 3 && failedReads === 0 && backAfter !== undefined,
  };
}, EAGER);

export const slowBackend = onEach(async ({ start, connect }) => {
  const work = connect(...await Promise.all([['slow', 200], ['b', 2], ['c', 2]].map(([name, delay]) => (
    start(name, { delay })))));
  const calls = await keepCalling(4000, () => work.read());
  const percent = (100 * calls.filter(({ answer }) => answer === 'slow').length) / calls.length;
  return { figures: { calls: calls.length, percentToSlow: Number(percent.toFixed(1)) }, promised: percent < 5 };
});

/** For five seconds, 50 calls a second come to a server that can take 20. */
export const overload = onEach(async ({ start, connect }) => {
  const work = connect(await start());
  await work.counts();
  const call = () => succeeds(work.block({ time: 50, by: Date.now() + 1000 }, { timeout: 1000 }));
  const useful = (await times(250, (_, at) => sleep(at * 20).then(call))).filter(Boolean).length;
  const { ran, late } = await work.counts();
  return { figures: { useful, ran, late }, promised: useful >= 80 && late <= 5 };
});

/** Watches a server with a heap of 256 MB, as another client, until `greed` has ended or `patience` has run out. */
const survives = (greed, patience) => onEach(async ({ start, connect, relayTo }) => {
  const backend = await start();
  const other = connect(backend);
  await other.write();
  let isOver = false;
  let served = 0;
  const calls = await greed({ backend, connect, relayTo });
  const counted = Promise.all(calls.map((call) => call.then(() => served++, () => {})));
  void Promise.race([counted, sleep(patience), backend.exited]).then(() => (isOver = true));
  const answered = [];
  do answered.push(await sleep(250).then(() => succeeds(other.write({}, { timeout: 10_000 }))));
  while (!isOver);
  const lives = backend.child.exitCode === null && backend.child.signalCode === null;
  const othersFailed = answered.filter((each) => !each).length;
  return {
    figures: { lives, othersFailed, served, peakMegabytes: lives ? peakMegabytes(backend.child.pid) : undefined },
    promised: lives && othersFailed === 0,
  };
});

/** Buffers are outside the heap and its limit. Only Linux tells. */
function peakMegabytes(pid) {
  if (process.platform !== 'linux') return undefined;
  return Math.round(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] / 1000);
}

const askMuch = (work) => Array.from({ length: 1000 }, () => work.large({ bytes: 1e6 }).then(() => {}));

export const largeAnswers = survives(({ backend, connect }) => askMuch(connect(backend)), 20_000);

export const slowReader = survives(async ({ backend, connect, relayTo }) => (
  askMuch(connect(Object.assign(await relayTo(backend), { allowance: 100_000 })))), 4000);

export const uploads = survives(({ backend, connect }) => {
  const [work, text] = [connect(backend), 'x'.repeat(3e6)];
  return Array.from({ length: 200 }, (_, at) => sleep(at * 10).then(() => work.upload({ text, time: 20_000 })));
}, 6000);

export const updateLoop = survives(({ backend, connect }) => (
  [connect(backend).rows({ count: 3e6 }, { onUpdate() {} })]), 15_000);

export const subscribers = onEach(async ({ start, connect }) => {
  const places = await times(3, async () => ({ ports: { http: await freePort(), tcp: await freePort() } }));
  const backends = await Promise.all(places.map((place) => start('feed', place)));
  const work = connect(...backends);
  const figures = { items: 0, lost: 0, repeated: 0, ended: 0, slowestShutdown: 0 };
  const positions = Array(SUBSCRIBERS).fill(0);
  positions.forEach(async (_, reader) => {
    try {
      for await (const { at } of work.feed.subscribe({ every: 20 })) {
        figures.items++;
        if (at <= positions[reader]) figures.repeated++;
        else figures.lost += at - positions[reader] - 1;
        positions[reader] = at;
      }
    } catch {
      // It is counted below, unless the trial is over.
    }
    figures.ended++;
  });
  const allAdvance = (from = [...positions]) => until(() => positions.every((at, reader) => at > from[reader] + 40));
  await allAdvance();
  for (const [index, { child, exited }] of backends.entries()) {
    const signalled = performance.now();
    child.kill('SIGTERM');
    await exited;
    figures.slowestShutdown = Math.max(figures.slowestShutdown, secondsSince(signalled));
    await start('feed', places[index]);
    await allAdvance();
  }
  const { lost, repeated, ended, slowestShutdown } = figures;
  return { figures: { ...figures }, promised: lost + repeated + ended === 0 && slowestShutdown < 5 };
}, { kinds: SCHEMES });
