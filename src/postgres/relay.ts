import { detailOf, ServiceError } from '../protocol/errors.js';
import type { HeldEvent } from '../protocol/messages.js';
import { runInContext } from '../runtime/call-context.js';
import { markHandled, waitAtMost } from '../runtime/tick.js';
import type { HostedService } from '../server/declaring/hosted-service.js';
import type { Connections } from './connections.js';
import { after } from './tables.js';

const BATCH = 100;
// In milliseconds.
const POLL = 1000;
/** The events that a dead instance had taken wait this long for another. */
const LEASE = 6000;
const FIRST_BACKOFF = 250;
const LONGEST_BACKOFF = 15_000;
const CLOSE_TIMEOUT = 2000;

interface Row {
  id: string;
  event: string;
  attempts: number;
}

/**
 * Sends one service's committed events, and deletes each once all have it. It takes rows on a lease and holds no
 * connection while it sends, since a subscriber in this process may need that very connection.
 */
export class Relay {
  readonly #table: string;
  readonly #running: Promise<void>;
  #isStopped = false;
  #hasNews = false;
  #isFailing = false;
  #rouse: (() => void) | undefined;

  constructor(private readonly connections: Connections, readonly service: HostedService) {
    this.#table = connections.tables.outbox;
    this.#running = runInContext(undefined, () => this.#run());
  }

  /** An event has been committed. */
  wake(): void {
    this.#hasNews = true;
    this.#rouse?.();
  }

  /** Gives the events that were committed last a moment to go out. The rest stay in the table. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#rouse?.();
    await waitAtMost(CLOSE_TIMEOUT, this.#running);
  }

  async #run(): Promise<void> {
    await this.#rest(undefined, this.connections.used);
    if (!this.#isStopped) await this.service.finished();
    while (this.#hasNews || (!this.#isStopped && this.service.state !== 'failed')) {
      this.#hasNews = false;
      const count = await this.#sendBatch().catch((error: unknown) => {
        // Handlers may hold every connection for a while, which is not worth a report.
        if (!(error instanceof ServiceError && error.type === 'overloaded')) this.#failed('could not be read', error);
      });
      if (count !== BATCH) await this.#rest(POLL);
    }
  }

  async #rest(milliseconds?: number, until?: Promise<void>): Promise<void> {
    if (this.#hasNews || this.#isStopped) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#rouse = resolve;
      void until?.then(resolve);
      if (milliseconds) timer = setTimeout(resolve, milliseconds).unref();
    });
    clearTimeout(timer);
  }

  async #sendBatch(): Promise<number> {
    const query = (text: string, values: unknown[]) => this.connections.query(text, values);
    const rows: Row[] = (await query(`
      WITH taken AS (
        UPDATE ${this.#table} SET due = ${after(LEASE)}, attempts = attempts + 1 WHERE id = ANY (ARRAY(
          SELECT id FROM ${this.#table} WHERE service = $1 AND due <= now()
          ORDER BY due LIMIT ${BATCH} FOR UPDATE SKIP LOCKED))
        RETURNING id, event, attempts)
      SELECT id::text, event, attempts FROM taken ORDER BY taken.id`, [this.service.name])).rows;
    if (rows.length === 0) return 0;

    const renewal = `UPDATE ${this.#table} SET due = ${after(LEASE)} WHERE id = ANY ($1::text[]::bigint[])`;
    const renewing = setInterval(() => markHandled(query(renewal, [rows.map(({ id }) => id)])), LEASE / 3).unref();
    // A row that cannot be sent at all must not make the others of its batch go out again and again.
    const send = (row: Row) => this.#send(row).catch((error: unknown) => {
      this.#failed(`cannot send its row ${row.id}`, error);
      return row;
    });
    const left = await Promise.all(rows.map(send)).finally(() => clearInterval(renewing));
    const sent = rows.filter((_row, place) => !left[place]).map(({ id }) => id);
    const kept = left.filter((row) => row !== undefined);
    await query(`
      WITH sent AS (DELETE FROM ${this.#table} WHERE id = ANY ($1::text[]::bigint[]))
      UPDATE ${this.#table} AS outbox
      SET event = kept.event, due = clock_timestamp()
        + least(${FIRST_BACKOFF} * 2 ^ least(attempts, 20), ${LONGEST_BACKOFF}) * interval '1 millisecond'
      FROM unnest($2::text[]::bigint[], $3::text[]) AS kept (id, event) WHERE outbox.id = kept.id`,
    [sent, kept.map(({ id }) => id), kept.map(({ event }) => event)]);
    if (kept.length === 0) this.#isFailing = false;
    return rows.length;
  }

  /** Gives the row as it is to be kept, if somebody has yet to get its event. */
  async #send(row: Row): Promise<Row | undefined> {
    const event = JSON.parse(row.event) as HeldEvent;
    const missed = await this.service.settings.outbound.relay(event);
    if (missed.size === 0) return undefined;
    const [[whom, reason]] = missed;
    this.#failed(`keeps "${event.name}" for ${whom === '*' ? 'the broker' : whom}`, reason);
    return { ...row, event: JSON.stringify({ ...event, to: [...missed.keys()] }) };
  }

  /** An outage is reported once. */
  #failed(what: string, cause: unknown): void {
    if (this.#isFailing || this.#isStopped) return;
    this.#isFailing = true;
    const message = `The outbox of ${this.service.name} ${what}, and will try again: ${detailOf(cause)}`;
    this.service.settings.report(new Error(message, { cause }));
  }
}
