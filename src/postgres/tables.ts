import { createHash } from 'node:crypto';
import type { Session } from './sessions.js';

/** The version of the tables. Instances of other releases share them, so a later one may only add to them. */
const VERSION = 1;

/** Signalyard's tables in one schema, by their quoted names. */
export class Tables {
  readonly once: string;
  readonly outbox: string;
  readonly #version: string;
  readonly #schema: string;

  constructor(private readonly name: string) {
    this.#schema = `"${name.replaceAll('"', '""')}"`;
    this.once = `${this.#schema}.signalyard_once`;
    this.outbox = `${this.#schema}.signalyard_outbox`;
    this.#version = `${this.#schema}.signalyard_version`;
  }

  /** The number of the advisory lock for `key`. Instances of all releases must agree on it. */
  lockOf(key: string): string {
    return `'${createHash('sha256').update(`${this.name}\n${key}`).digest().readBigInt64BE()}'::bigint`;
  }

  /**
   * Creates what is missing. `IF NOT EXISTS` fails when two instances race, hence the lock. It also needs the right to
   * create, which a user who finds all in place need not have.
   */
  async prepare(session: Session, setup: string | undefined): Promise<void> {
    const [, , [found]] = await session.begin([
      'SET TRANSACTION ISOLATION LEVEL READ COMMITTED',
      `SELECT pg_advisory_xact_lock(${this.lockOf('')})`,
      `SELECT (SELECT 1 FROM pg_namespace WHERE nspname = ${literal(this.name)}) AS schema,
        (SELECT 1 FROM pg_tables WHERE schemaname = ${literal(this.name)}
          AND tablename = 'signalyard_version') AS tables`,
    ]);
    if (found.tables) {
      const { rows: [{ version }] } = await session.query(`SELECT max(version) AS version FROM ${this.#version}`);
      if (version !== VERSION) {
        throw new Error(`The tables in ${this.#schema} have version ${version}, and this Signalyard knows ${VERSION}`);
      }
    }
    await session.commit([
      ...found.schema ? [] : [`CREATE SCHEMA ${this.#schema}`],
      ...found.tables ? [] : this.#definitions,
      ...setup ? [`${setup}\n`] : [],
    ]);
  }

  get #definitions(): string[] {
    return [
      `CREATE TABLE ${this.once} (
        key text COLLATE "C" PRIMARY KEY, fingerprint text NOT NULL, owner text, answer text,
        expires timestamptz NOT NULL)`,
      `CREATE INDEX ON ${this.once} (expires)`,
      `CREATE TABLE ${this.outbox} (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, service text NOT NULL, event text NOT NULL,
        attempts integer NOT NULL DEFAULT 0, due timestamptz NOT NULL DEFAULT now())`,
      `CREATE INDEX ON ${this.outbox} (service, due)`,
      `CREATE TABLE ${this.#version} (version integer NOT NULL)`,
      `INSERT INTO ${this.#version} VALUES (${VERSION})`,
    ];
  }
}

/**
 * Text as SQL. Statements that share a round trip can have no parameters, so all but the plainest text goes as
 * hexadecimal digits, which no setting of the server can make it read as anything else.
 */
export function literal(text: string): string {
  if (/^[\w-]*$/.test(text)) return `'${text}'`;
  return `convert_from(decode('${Buffer.from(text).toString('hex')}', 'hex'), 'UTF8')`;
}

/** SQL for a time from now, on the database's clock. */
export function after(milliseconds: number): string {
  return `clock_timestamp() + interval '${Math.ceil(milliseconds)} milliseconds'`;
}
