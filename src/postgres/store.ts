import { runInContext } from '../runtime/call-context.js';
import { now } from '../runtime/deadlines.js';
import type { OnceClaim, OnceRecord, OnceStore } from '../server/once/store.js';
import type { Connections } from './connections.js';
import { after } from './tables.js';

/** Milliseconds between sweeps, and the records that one statement deletes. */
const SWEEP_EVERY = 1000;
const SWEEP_SIZE = 2000;

/** Keys on a lease, in the table where transactions keep theirs. */
export class PostgresStore implements OnceStore {
  /** The sweep that is under way. It never rejects. */
  sweeping: Promise<void> | undefined;
  readonly #connections: Connections;
  readonly #table: string;
  #nextSweep = 0;

  constructor(connections: Connections) {
    this.#connections = connections;
    this.#table = connections.tables.once;
  }

  async claim(claim: OnceClaim): Promise<OnceRecord> {
    for (;;) {
      if (await this.#put(claim, claim.owner, null, claim.lease)) return { state: 'claimed' };
      const { rows: [record] } = await this.#connections.query(
        `SELECT fingerprint, answer FROM ${this.#table} WHERE key = $1 AND expires > clock_timestamp()`, [claim.key]);
      // If there is none, the key has been freed between the two statements.
      if (!record) continue;
      const { fingerprint, answer } = record as { fingerprint: string; answer: string | null };
      return answer === null ? { state: 'running', fingerprint } : { state: 'done', fingerprint, answer };
    }
  }

  renew({ key, owner, lease }: OnceClaim): Promise<unknown> {
    const text = `UPDATE ${this.#table} SET expires = ${after(lease)} WHERE key = $1 AND owner = $2`;
    return this.#connections.query(text, [key, owner]);
  }

  async complete(claim: OnceClaim, answer: string, keep: number): Promise<void> {
    await this.#put(claim, null, answer, keep);
    this.sweep();
  }

  release({ key, owner }: OnceClaim): Promise<unknown> {
    return this.#connections.query(`DELETE FROM ${this.#table} WHERE key = $1 AND owner = $2`, [key, owner]);
  }

  /** Deletes expired records, in the background. Writes set it off, so an idle database is left alone. */
  sweep(): void {
    if (this.sweeping || now() < this.#nextSweep) return;
    const text = `DELETE FROM ${this.#table} WHERE key = ANY (ARRAY(
      SELECT key FROM ${this.#table} WHERE expires < now()
      ORDER BY expires LIMIT ${SWEEP_SIZE} FOR UPDATE SKIP LOCKED))`;
    this.sweeping = runInContext(undefined, async () => {
      // After a failure, the next sweep finds the same records.
      const deleted = () => this.#connections.query(text).then(({ rowCount }) => rowCount, () => 0);
      while (await deleted() === SWEEP_SIZE);
      this.#nextSweep = now() + SWEEP_EVERY;
      this.sweeping = undefined;
    });
  }

  /** Writes the record unless another run has the key, and says whether it did. */
  async #put(claim: OnceClaim, owner: string | null, answer: string | null, time: number): Promise<boolean> {
    const { rowCount } = await this.#connections.query(`
      INSERT INTO ${this.#table} AS old (key, fingerprint, owner, answer, expires)
      VALUES ($1, $2, $3, $4, ${after(time)})
      ON CONFLICT (key) DO UPDATE SET fingerprint = $2, owner = $3, answer = $4, expires = excluded.expires
      WHERE old.expires <= clock_timestamp() OR old.owner = $5`,
    [claim.key, claim.fingerprint, owner, answer, claim.owner]);
    return rowCount > 0;
  }
}
