// `npm run chaos`, or `npm run chaos -- NAME...` for some of its trials. See docs/architecture.md#the-chaos-run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { bigFile } from './big-file.js';
import * as faults from './faults.js';
import { startFleet } from './fleet.js';
import { flatMemory, killsAndCuts, rollingRestarts } from './trials.js';

const PATIENCE = 30 * 60_000;

/** Runs a trial, and prints its figures. Resolves to whether it passed. */
const shown = (title, trial, show = console.table) => async () => {
  const start = performance.now();
  const { figures, broken } = await trial();
  const verdict = broken.length > 0 ? `FAILED (${broken.join(', ')})` : 'passed';
  console.log(`${title}: ${verdict} in ${((performance.now() - start) / 1000).toFixed(0)} s`);
  show(figures);
  return broken.length === 0;
};

const onFleet = (title, trial, calls) => shown(title, async () => {
  const fleet = await startFleet();
  return trial(fleet, calls).finally(fleet.close);
}, console.log);

/** These are programs of their own, which tell their verdict by their exit status. */
const programs = ['vanished', 'brokers', 'orders'].map((name) => [name, new URL(`${name}.js`, import.meta.url)])
  .filter(([, file]) => existsSync(file))
  .map(([name, file]) => [name, async () => (await once(fork(file, []), 'exit'))[0] === 0]);

const TRIALS = {
  restarts: onFleet('Rolling restarts', rollingRestarts, 100_000),
  kills: onFleet('SIGKILL and cut links', killsAndCuts, 100_000),
  leaks: onFleet('Memory, from 100,000 to 1,000,000 calls', flatMemory, 1_000_000),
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
  ...Object.fromEntries(programs),
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TRIALS);
const unknown = names.find((name) => !Object.hasOwn(TRIALS, name));
if (unknown) {
  console.error(`There is no trial "${unknown}". The trials are: ${Object.keys(TRIALS).join(', ')}.`);
  process.exit(2);
}

process.on('SIGINT', () => process.exit(130));
setTimeout(() => {
  console.error('The run did not end in time.');
  process.exit(1);
}, PATIENCE);

const failed = [];
for (const name of names) if (!(await TRIALS[name]().catch(console.error))) failed.push(name);
console.log(failed.length > 0 ? `Failed: ${failed.join(', ')}` : 'Every trial passed.');
process.exit(failed.length > 0 ? 1 : 0);
