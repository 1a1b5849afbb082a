// A write on Postgres with and without `once`, and the stores' sizes under steady load.
import pg from 'pg';
import { Service } from '../dist/src/index.js';
import { postgres } from '../dist/src/postgres/index.js';
import { postgresMissing, startPostgres } from '../test/support/postgres.js';
import { median, printTable, whole } from './figures.js';
import { printStoreSizes } from './once-stores.js';

const GOAL = 0.6;
const IN_FLIGHT = 16;
const WARM_UP_ROUNDS = 1;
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
    await printStoreSizes(pool, 3 * Math.ceil(rounds * milliseconds / 1000));
  } finally {
    await server.close();
    await pool.end();
    await database.stop();
  }
}

function notesIn(pool) {
  const db = postgres(pool, { setup: NOTES });
  const write = async ({ text }, { context: { tx } }) => (
    (await tx.query('INSERT INTO notes (text) VALUES ($1) RETURNING id', [text])).rows[0]);
  return (s) => s
    .on('plain', { text: s.String() }, write, { transaction: db })
    .on('once', { text: s.String() }, write, { transaction: db, once: true });
}

async function writeFor(milliseconds, call) {
  const start = performance.now();
  let count = 0;
  await Promise.all(Array.from({ length: IN_FLIGHT }, async () => {
    for (; performance.now() - start < milliseconds; count++) await call();
  }));
  return count / (performance.now() - start) * 1000;
}

async function printRates(write, rounds) {
  const rates = { plain: [], once: [] };
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (const signal of round % 2 ? ['plain', 'once'] : ['once', 'plain']) {
      const rate = await write(signal);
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
