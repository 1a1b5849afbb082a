import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';

const home = join(createRequire(import.meta.url).resolve('@electric-sql/pglite'), '../..');
const { version } = JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'));
const EMPTY = join(home, `../../.cache/pglite-${version}.tar`);
const startParams = [...PGlite.defaultStartParams, '-c', 'shared_buffers=1MB'];
let making;

/** An empty Postgres in memory. Making one takes seconds, so a copy of the first is kept in node_modules/.cache. */
export async function embedded() {
  if (!existsSync(EMPTY)) await (making ??= makeEmpty());
  return new PGlite({ startParams, loadDataDir: new Blob([readFileSync(EMPTY)]) });
}

async function makeEmpty() {
  const database = await PGlite.create({ startParams });
  const copy = Buffer.from(await (await database.dumpDataDir('none')).arrayBuffer());
  await database.close();
  mkdirSync(dirname(EMPTY), { recursive: true });
  // Another process may be starting too, and must not read half a file.
  writeFileSync(`${EMPTY}.${process.pid}`, copy);
  renameSync(`${EMPTY}.${process.pid}`, EMPTY);
}
