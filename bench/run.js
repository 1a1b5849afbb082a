// npm run bench [-- CASE...] [--rounds N] [--milliseconds N] [--chart FILE]
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { CASES, nameOf } from './cases.js';
import { chartOf } from './chart.js';
import { median, printTable, whole } from './figures.js';
import { printFootprint } from './footprint.js';
import { startContender, startNats } from './processes.js';
import { hasWrk, measureWithWrk } from './wrk.js';

const WARM_UP_ROUNDS = 3;

/** The cases that are no race of calls. */
const OTHER_CASES = {
  events: async (sizes) => (await import('./events.js')).printEvents(sizes),
  files: async (sizes) => (await import('./files.js')).printFiles(sizes),
  once: async (sizes) => (await import('./once.js')).printOnce(sizes),
  footprint: printFootprint,
};

const { values: options, positionals: chosen } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '11' },
    milliseconds: { type: 'string', default: '300' },
    chart: { type: 'string' },
  },
});
const milliseconds = Number(options.milliseconds);
const isChosen = (name) => chosen.length === 0 || chosen.includes(name);

/** The contenders take turns, so that a slow moment of the machine falls on all. The first rounds warm up. */
async function race(contenders, measure) {
  const rounds = new Map(contenders.map(({ key }) => [key, []]));
  for (let round = -WARM_UP_ROUNDS; round < Number(options.rounds); round++) {
    for (const contender of round % 2 ? contenders : contenders.toReversed()) {
      const figures = await measure(contender);
      if (round >= 0) rounds.get(contender.key).push(figures);
    }
  }
  return rounds;
}

async function runCase({ name, inFlight, goals, others = {} }, setting) {
  const contenders = [];
  for (const key of new Set([...goals.flatMap((goal) => goal.slice(0, 2)), ...Object.keys(others)])) {
    contenders.push(await startContender(key, setting));
  }
  const results = [];
  const ratios = [];
  for (const call of new Set(goals.flatMap((goal) => Object.keys(goal[2])))) {
    const atStake = goals.filter((goal) => call in goal[2]);
    const racing = contenders.filter(({ key }) => atStake.flat().includes(key) || others[key]?.includes(call));
    const load = { call, inFlight, milliseconds };
    const rounds = await race(racing, (each) => (
      name === 'wrk' ? measureWithWrk(each, load) : each.client.ask('measure', load)));
    for (const { key, server } of racing) {
      const typical = (figure) => median(rounds.get(key).map((round) => round[figure]));
      const [rate, p50, p99] = ['rate', 'p50', 'p99'].map(typical);
      results.push({ name: nameOf(key), call, inFlight, rate, p50, p99, memory: await server.ask('memory') });
    }
    for (const [ours, theirs, { [call]: goal }] of atStake) {
      const ratio = median(rounds.get(ours).map(({ rate }, round) => rate / rounds.get(theirs)[round].rate));
      const verdict = ratio < goal ? `${goal}, missed` : goal;
      ratios.push([name, nameOf(ours), nameOf(theirs), call, inFlight, ratio.toFixed(2), verdict]);
    }
  }
  for (const contender of contenders) contender.stop();
  return { results, ratios };
}

console.log(`Node ${process.version}, ${cpus().length} cores, ${cpus()[0].model}`);
console.log(`Medians of ${options.rounds} rounds of ${milliseconds} ms`);
const [allResults, allRatios] = [[], []];
for (const each of CASES.filter(({ name }) => isChosen(name))) {
  const nats = each.name === 'nats' ? await startNats() : undefined;
  const lacking = (each.name === 'nats' && !nats && 'nats-server') || (each.name === 'wrk' && !hasWrk() && 'wrk');
  if (lacking) {
    console.log(`\nThe case ${each.name} is left out: install ${lacking} to measure it.`);
    continue;
  }
  const { results, ratios } = await runCase(each, { natsUrl: nats?.natsUrl });
  nats?.stop();
  const micro = (latency) => (latency === undefined ? '' : whole(latency * 1000));
  printTable([
    [`${each.name}, ${each.inFlight} in flight`, 'Call', 'Calls/s', 'p50 µs', 'p99 µs', 'Server MB'],
    ...results.map(({ name, call, rate, p50, p99, memory }) => (
      [name, call, whole(rate), micro(p50), micro(p99), whole(memory / 1e6)])),
  ]);
  allResults.push(...(['tcp', 'http'].includes(each.name) ? results : []));
  allRatios.push(...ratios);
}
if (allRatios.length > 0) printTable([['Case', 'Ours', 'Against', 'Call', 'In flight', 'Ratio', 'Goal'], ...allRatios]);
for (const [name, print] of Object.entries(OTHER_CASES)) {
  // A round of these ends by waiting for a broker or a disk, which in a short one would weigh too much.
  if (isChosen(name)) await print({ rounds: Number(options.rounds), milliseconds: Math.max(milliseconds, 1000) });
}
if (options.chart) writeFileSync(options.chart, chartOf(allResults.filter(({ name, inFlight }) => inFlight > 1 && !/filters/.test(name))));
