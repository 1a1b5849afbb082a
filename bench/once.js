// node bench/once.js [--rounds N] [--milliseconds N]
// A write on Postgres with and without `once`, and the store's size under steady load.
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import pg from 'pg';
import { Service } from 'signalyard';
import { postgres } from 'signalyard/postgres';
import { postgresMissing, startPostgres } from '../test/support/postgres.js';
import { median, printTable, whole } from './figures.js';

const GOAL = 0.6;
const IN_FLIGHT = 16;
const WARM_UP_ROUNDS = 1;
/** Milliseconds. Answers expire during the run, as they do after a day of real use. */
const KEEP = 1000;
const NOTES = 'CREATE TABLE notes (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, text text)';

/** Measures on a Postgres of its own that waits for the disk, if one is installed, and prints two tables. */
export async function printOnce({ rounds, milliseconds }) {
  if (postgresMissing) return;
  const database = await startPostgres({ durable: true });
  const pool = new pg.Pool({ connectionString: await database.database(), max: IN_FLIGHT + 2 });
  const server = Service();
  try {
    await server.add('notes', notesIn(pool));
    const write = (signal) => writeFor(milliseconds, () => server.services.remote('notes', signal, { text: 'Tea' }));
    await printRates(write, rounds);
    await printSizes(write, rounds, pool);
  } finally {
    await server.close();
    await pool.end();
    await database.stop();
  }
}

function notesIn(pool) {
  const db = postgres(pool, { setup: NOTES });
  const brief = postgres(pool, { schema: 'brief' });
  const write = async ({ text }, { context: { tx } }) => (
    (await tx.query('INSERT INTO notes (text) VALUES ($1) RETURNING id', [text])).rows[0]);
  return (s) => s
    .on('plain', { text: s.String() }, write, { transaction: db })
    .on('once', { text: s.String() }, write, { transaction: db, once: true })
    .on('brief', { text: s.String() }, write, { transaction: brief, once: { keep: KEEP } });
}

async function writeFor(milliseconds, call) {
  const start = performance.now();
  let count = 0;
  await Promise.all(Array.from({ length: IN_FLIGHT }, async () => {
    for (; performance.now() - start < milliseconds; count++) await call();
  }));
  return { count, rate: count / (performance.now() - start) * 1000 };
}

async function printRates(write, rounds) {
  const rates = { plain: [], once: [] };
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (const signal of round % 2 ? ['plain', 'once'] : ['once', 'plain']) {
      const { rate } = await write(signal);
      if (round >= 0) rates[signal].push(rate);
    }
  }
  const ratio = median(rates.once.map((rate, round) => rate / rates.plain[round]));
  const verdict = ratio < GOAL ? `${GOAL}, missed` : GOAL;
  printTable([
    [`Writes/s, ${IN_FLIGHT} in flight`, 'With once', 'Without', 'Ratio', 'Goal'],
    ['Postgres', whole(median(rates.once)), whole(median(rates.plain)), ratio.toFixed(2), verdict],
  ]);
}

async function printSizes(write, rounds, pool) {
  const rows = [];
  for (let round = 0, written = 0; round < rounds; round++) {
    written += (await write('brief')).count;
    const { rows: [{ count }] } = await pool.query('SELECT count(*) FROM brief.signalyard_once');
    rows.push([whole(written), whole(Number(count))]);
  }
  printTable([[`Writes so far, each kept ${KEEP} ms`, 'Records in the store'], ...rows]);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { values } = parseArgs({
    options: { rounds: { type: 'string', default: '7' }, milliseconds: { type: 'string', default: '2000' } },
  });
  await printOnce({ rounds: Number(values.rounds), milliseconds: Number(values.milliseconds) });
}
