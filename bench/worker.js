// One side of one contender, in a process of its own. It does as its parent asks, and ends with it.
import assert from 'node:assert';
import { calls } from './calls.js';
import { isGuarded, TOKEN } from './guarding.js';

/** One call in so many is timed, so that reading the clock weighs little on the quickest contenders. */
const SAMPLE_EVERY = 16;

const [file, variant] = process.argv[2].split('.');
const contender = (await import(`./contenders/${file}.js`))[variant];
let client;

async function measureCalls(name, inFlight, end) {
  const { data, isRight } = calls[name];
  const call = client[name];
  const latencies = [];
  let count = 0;
  let isOver = false;
  await Promise.all(Array.from({ length: inFlight }, async () => {
    while (!isOver) {
      const start = ++count % SAMPLE_EVERY === 0 ? performance.now() : 0;
      if (!isRight(await call(data))) throw new Error(`A wrong answer to ${name}`);
      if (start === 0) continue;
      const time = performance.now();
      latencies.push(time - start);
      isOver = time > end;
    }
  }));
  const sorted = Float64Array.from(latencies).sort();
  return { count, p50: sorted[Math.floor(sorted.length * 0.5)], p99: sorted[Math.floor(sorted.length * 0.99)] };
}

function measureValidation(name, _inFlight, end) {
  const { data } = calls[name];
  let count = 0;
  let valid;
  while (++count % SAMPLE_EVERY !== 0 || performance.now() < end) valid = client[name](data);
  assert.deepStrictEqual(valid, data);
  return { count };
}

const commands = {
  traits: () => ({ isServing: 'serve' in contender, behind: contender.behind }),
  serve: (setting) => contender.serve?.(setting),
  request: (name) => contender.request(name, calls[name].data),
  async connect(address) {
    const stranger = await contender.connect(address);
    if (isGuarded) await assert.rejects(async () => stranger.echo(calls.echo.data));
    client = isGuarded ? await contender.connect(address, TOKEN) : stranger;
    if (contender.unchecked) return;
    for (const [name, { invalid }] of Object.entries(calls)) await assert.rejects(async () => client[name](invalid));
  },
  async measure({ call, inFlight, milliseconds }) {
    const start = performance.now();
    const measure = variant === 'validation' ? measureValidation : measureCalls;
    const { count, ...latency } = await measure(call, inFlight, start + milliseconds);
    return { rate: (count * 1000) / (performance.now() - start), ...latency };
  },
  memory() {
    globalThis.gc?.();
    return process.memoryUsage.rss();
  },
};

process.on('message', async ([command, argument]) => process.send({ answer: await commands[command](argument) }));
process.on('disconnect', () => process.exit());
process.send({});
