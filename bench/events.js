// node bench/events.js [--rounds N] [--milliseconds N]
// Events a second, from emit to handler, against the bare clients.
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { isSkipped, startNATS, startRabbitMQ } from '../test/support/brokers.js';
import { median, printTable, whole } from './figures.js';
import { forkWorker } from './processes.js';

const GOAL = 0.8;
const IN_FLIGHT = 64;
const WARM_UP_ROUNDS = 2;
const BROKERS = [
  { name: 'NATS JetStream', command: 'nats-server', start: startNATS, bare: 'jetstream' },
  { name: 'RabbitMQ', command: 'rabbitmq-server', start: startRabbitMQ, bare: 'amqplib' },
];

/** Measures each broker that is installed, and prints a table. */
export async function printEvents({ rounds, milliseconds }) {
  const rows = [];
  for (const { name, command, start, bare } of BROKERS) {
    if (isSkipped(command)) continue;
    const broker = await start();
    const [ours, theirs] = await race(['signalyard', bare], broker.url, rounds, milliseconds).finally(broker.stop);
    const ratio = median(ours.map((rate, round) => rate / theirs[round]));
    const verdict = ratio < GOAL ? `${GOAL}, missed` : GOAL;
    rows.push([name, whole(median(ours)), whole(median(theirs)), ratio.toFixed(2), verdict]);
  }
  printTable([[`Events/s, ${IN_FLIGHT} in flight`, 'Signalyard', 'Bare client', 'Ratio', 'Goal'], ...rows]);
}

/** The contenders take turns. A round lasts until every event that was confirmed in it has been handled. */
async function race(keys, url, rounds, milliseconds) {
  const contenders = [];
  try {
    for (const key of keys) {
      const [consumer, emitter] = await Promise.all([1, 2].map(() => forkWorker('event-contenders.js', [key])));
      contenders.push({ consumer, emitter, rates: [] });
      await consumer.ask('consume', url);
      await emitter.ask('connect', url);
    }
    for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
      for (const { consumer, emitter, rates } of round % 2 ? contenders : contenders.toReversed()) {
        const start = performance.now();
        const confirmed = await emitter.ask('emit', { inFlight: IN_FLIGHT, milliseconds });
        await consumer.ask('handle', confirmed);
        if (round >= 0) rates.push(confirmed / (performance.now() - start) * 1000);
      }
    }
    return contenders.map(({ rates }) => rates);
  } finally {
    for (const { consumer, emitter } of contenders) [consumer, emitter].forEach((each) => each.stop());
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { values } = parseArgs({
    options: { rounds: { type: 'string', default: '7' }, milliseconds: { type: 'string', default: '1000' } },
  });
  await printEvents({ rounds: Number(values.rounds), milliseconds: Number(values.milliseconds) });
}
