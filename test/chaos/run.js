// `npm run chaos`, or `npm run chaos -- NAME[=SIZE]...` for some of its trials. See docs/architecture.md#the-chaos-run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { bigFile } from './big-file.js';
import { killedNodes } from './brokers.js';
import * as faults from './faults.js';
import { startFleet } from './fleet.js';
import { control, orders } from './orders.js';
import { flatMemory, killsAndCuts, rollingRestarts } from './trials.js';

/** Milliseconds for each trial. */
const PATIENCE = 30 * 60_000;
/** The calls, events or orders of the trials that take a size. */
const SIZES = { restarts: 100_000, kills: 100_000, brokers: 10_000, orders: 20_000, control: 2000 };

/** Runs a trial, and prints its figures. Resolves to whether it passed. */
const shown = (title, trial, show = console.table) => async (size) => {
  const start = performance.now();
  const { figures, broken } = await trial(size);
  const verdict = broken.length > 0 ? `FAILED (${broken.join(', ')})` : 'passed';
  console.log(`${title}: ${verdict} in ${((performance.now() - start) / 1000).toFixed(0)} s`);
  show(figures);
  return broken.length === 0;
};

const onFleet = (title, trial) => shown(title, async (calls) => {
  const fleet = await startFleet();
  return trial(fleet, calls).finally(fleet.close);
}, console.log);

/** A program of its own tells its verdict by its exit status. */
const program = (file) => async () => (await once(fork(new URL(file, import.meta.url), []), 'exit'))[0] === 0;

const TRIALS = {
  restarts: onFleet('Rolling restarts', rollingRestarts),
  kills: onFleet('SIGKILL and cut links', killsAndCuts),
  leaks: onFleet('Memory, from 100,000 to 1,000,000 calls', (fleet) => flatMemory(fleet, 1_000_000)),
  silent: shown('A link goes silent (seconds)', faults.silentLink),
  frozen: shown('One of three backends freezes (seconds, calls)', faults.frozenBackend),
  slow: shown('One of three backends takes 200 ms, not 2', faults.slowBackend),
  overload: shown('250 calls in 5 s, to a server that can take 100', faults.overload),
  answers: shown('1,000 answers of 1 MB', faults.largeAnswers),
  reader: shown('The same, to a reader who stops', faults.slowReader),
  uploads: shown('200 uploads of 3 MB to a slow handler', faults.uploads),
  updates: shown('A loop of 3,000,000 updates', faults.updateLoop),
  subscribers: shown('A rolling restart under 100 subscribers', faults.subscribers),
  file: shown('A file of 1 GB over two hops, each way', bigFile),
  vanished: program('vanished.js'),
  brokers: shown('Events, while the nodes of a NATS cluster are killed in turn', killedNodes, console.log),
  orders: shown('Orders, under kills, cut links and broker restarts', orders, console.log),
  control: shown('The same without once, which must get its books wrong', control, console.log),
};

function refuse(reason) {
  console.error(reason);
  process.exit(2);
}

const chosen = (process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TRIALS)).map((word) => {
  const [, name, size] = /^(.*?)(?:=([1-9]\d*))?$/s.exec(word);
  if (!Object.hasOwn(TRIALS, name)) {
    refuse(`There is no trial "${name}". The trials are: ${Object.keys(TRIALS).join(', ')}.`);
  }
  if (size && !SIZES[name]) refuse(`"${name}" takes no size. These do: ${Object.keys(SIZES).join(', ')}.`);
  return { name, size: size ? Number(size) : SIZES[name] };
});

process.on('SIGINT', () => process.exit(130));
const failed = [];
for (const { name, size } of chosen) {
  const limit = setTimeout(() => {
    console.error(`The trial "${name}" did not end in time.`);
    process.exit(1);
  }, PATIENCE);
  if (!(await TRIALS[name](size).catch(console.error))) failed.push(name);
  clearTimeout(limit);
}
console.log(failed.length > 0 ? `Failed: ${failed.join(', ')}` : 'Every trial passed.');
process.exit(failed.length > 0 ? 1 : 0);
