import pg from 'pg';
import { postgres } from 'signalyard/postgres';

/**
 * A service's database, in which it owns the schema of its name. It is the server at DATABASE_URL, or else a Postgres
 * of its own in this process, which starts on first use and is gone when the service closes.
 * @param {Pick<import('signalyard').Scope, 'onClose'>} s
 * @param {string} schema
 * @param {string} setup
 */
export function openDatabase(s, schema, setup) {
  const { DATABASE_URL } = process.env;
  const pool = DATABASE_URL ? new pg.Pool({ connectionString: DATABASE_URL }) : undefined;
  const db = postgres(pool ?? (async () => (await import('./_embedded.js')).embedded()), { schema, setup });
  s.onClose(() => db.close().then(() => pool?.end()));
  return db;
}
