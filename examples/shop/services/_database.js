import { postgres } from 'signalyard/postgres';

const { DATABASE_URL } = process.env;
const pg = DATABASE_URL ? await import('pg') : undefined;

/**
 * A service's database, in which it owns the schema of its name. It is the server at DATABASE_URL, or else a Postgres
 * of its own in this process, which starts on first use and is gone when the service closes.
 * @param {Pick<import('signalyard').Scope, 'onClose'>} s
 * @param {string} schema
 * @param {string} setup
 */
export function openDatabase(s, schema, setup) {
  const pool = pg && new pg.Pool({ connectionString: DATABASE_URL });
  const db = postgres(pool ?? (async () => (await import('./_embedded.js')).embedded()), { schema, setup });
  s.onClose(() => db.close().then(() => pool?.end()));
  return db;
}
