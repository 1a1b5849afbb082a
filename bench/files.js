// node bench/files.js [--rounds N] [--megabytes N]
// A file over HTTP, in each direction, against piping it through node:http.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { median, printTable, whole } from './figures.js';
import { forkWorker } from './processes.js';

const GOAL = 0.7;
const WARM_UP_ROUNDS = 2;
const DIRECTIONS = { up: 'Upload', down: 'Download' };

/** Measures both directions, and prints a table. */
export async function printFiles({ rounds, megabytes = 256 }) {
  const workers = [];
  const rows = [];
  const folder = await mkdtemp(join(tmpdir(), 'signalyard-'));
  const path = join(folder, 'file');
  try {
    await writeFile(path, Array(megabytes).fill(Buffer.alloc(2 ** 20, 'signalyard')));
    const clients = [];
    for (const key of ['signalyard', 'http']) {
      const [server, client] = await Promise.all([1, 2].map(() => forkWorker('file-contenders.js', [key, path])));
      workers.push(server, client);
      await client.ask('connect', await server.ask('serve'));
      clients.push(client);
    }
    for (const [direction, name] of Object.entries(DIRECTIONS)) {
      const [ours, theirs] = await race(clients, direction, rounds, megabytes);
      const ratio = median(ours.map((rate, round) => rate / theirs[round]));
      const verdict = ratio < GOAL ? `${GOAL}, missed` : GOAL;
      rows.push([name, whole(median(ours)), whole(median(theirs)), ratio.toFixed(2), verdict]);
    }
  } finally {
    for (const worker of workers) worker.stop();
    await rm(folder, { recursive: true });
  }
  printTable([[`MB/s, a file of ${megabytes} MB`, 'Signalyard', 'node:http', 'Ratio', 'Goal'], ...rows]);
}

/** The contenders take turns. Resolves to each one's rate in each round. */
async function race(clients, direction, rounds, megabytes) {
  const rates = new Map(clients.map((client) => [client, []]));
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (const client of round % 2 ? clients : clients.toReversed()) {
      const milliseconds = await client.ask('send', { direction, bytes: megabytes * 2 ** 20 });
      if (round >= 0) rates.get(client).push(megabytes / milliseconds * 1000);
    }
  }
  return [...rates.values()];
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { values } = parseArgs({
    options: { rounds: { type: 'string', default: '7' }, megabytes: { type: 'string', default: '256' } },
  });
  await printFiles({ rounds: Number(values.rounds), megabytes: Number(values.megabytes) });
}
