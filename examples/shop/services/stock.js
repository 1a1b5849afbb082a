import { ServiceError } from 'signalyard';
import { openDatabase } from './_database.js';
import { signedIn, sku, staff, words } from './_shared.js';

const TABLES = `
  CREATE TABLE IF NOT EXISTS stock.shelves (sku text PRIMARY KEY, available integer NOT NULL);
  CREATE TABLE IF NOT EXISTS stock.holds (
    id text PRIMARY KEY, run integer, lines jsonb, tries integer, made timestamptz DEFAULT now());
  CREATE INDEX IF NOT EXISTS holds_made ON stock.holds (made);
  INSERT INTO stock.shelves VALUES ('TEA-001', 500), ('TEA-002', 40), ('POT-001', 3), ('CUP-001', 24)
    ON CONFLICT DO NOTHING`;

/** @param {import('signalyard').Scope} scope */
export function setup(scope) {
  const s = scope.vocabulary(words).info({ version: '1.2.0', _doc: 'How many of each product are on the shelves.' });
  // In a handler that has a transaction, `db.query` is part of it.
  const db = openDatabase(s, 'stock', TABLES);
  const Level = s.Named('Level', { sku, available: s.Integer({ min: 0, example: 500, _doc: 'Units on the shelf.' }) });
  const Hold = s.Object({ _doc: 'Names a reservation, and which try at an order has it.' }, {
    id: s.String({ maxLength: 80 }),
    run: s.Integer({ min: 1, max: 2 ** 31 - 1 }),
  });

  async function levelOf(code) {
    const { rows: [level] } = await db.query('SELECT * FROM stock.shelves WHERE sku = $1', [code]);
    return level ?? { sku: code, available: 0 };
  }

  /** Puts lines on the shelves, or with `sign` -1 takes them off. One order of locking keeps deadlocks away. */
  async function move(lines, sign) {
    const levels = [];
    for (const code of new Set(lines.map((line) => line.sku).sort())) {
      const units = lines.reduce((sum, line) => sum + (line.sku === code ? line.quantity : 0), 0);
      const { rows: [level] } = await db.query(`INSERT INTO stock.shelves VALUES ($1, $2)
        ON CONFLICT (sku) DO UPDATE SET available = shelves.available + $2 RETURNING *`, [code, sign * units]);
      if (level.available < 0) {
        const data = { sku: code, available: level.available + units };
        throw new ServiceError(`Only ${data.available} of ${code} left`, { type: 'out_of_stock', data });
      }
      levels.push(level);
    }
    return levels;
  }

  return s
    .on('level', s.fields({ _doc: 'Tells how many are left.', required: ['sku'] }),
      (data) => levelOf(data.sku), { result: Level, idempotent: true })

    .on('count', { _doc: 'Walks the shelves, and reports each as it goes.' }, async function* () {
      yield* (await db.query('SELECT * FROM stock.shelves ORDER BY sku')).rows;
    }, { result: Level, idempotent: true })

    .guard(signedIn)
    .on('reserve', {
      _doc: 'Takes all the lines off the shelves, or none. A `hold` that has them already passes to the later run.',
      lines: words.lines,
      hold: Hold.clone({ opt: true }),
    }, async ({ lines, hold }) => {
      if (!hold) return move(lines, -1);
      // A hold's id is an order's key, which may be used anew after a day.
      await db.query("DELETE FROM stock.holds WHERE made < now() - interval '24 hours'");
      const { rows: [held] } = await db.query(`INSERT INTO stock.holds VALUES ($1, $2, $3, 1)
        ON CONFLICT (id) DO UPDATE SET run = greatest(holds.run, $2), tries = holds.tries + 1
        WHERE holds.lines = $3 RETURNING tries`, [hold.id, hold.run, JSON.stringify(lines)]);
      if (!held) throw new ServiceError('This hold is for other lines', { type: 'conflict' });
      return move(lines, held.tries === 1 ? -1 : 0);
    }, {
      once: true,
      transaction: db,
      result: s.Array([Level]),
      errors: { out_of_stock: { code: 1001, _doc: 'Too few of a product are left.', data: Level } },
    })

    .on('release', { _doc: 'Gives a reservation back, unless a later run has it.', hold: Hold }, async ({ hold }) => {
      // This waits for a reservation that has yet to commit, which the DELETE would not see.
      await db.query("INSERT INTO stock.holds VALUES ($1, 0, '[]', 0) ON CONFLICT DO NOTHING", [hold.id]);
      const { rows } = await db.query(
        'DELETE FROM stock.holds WHERE id = $1 AND run <= $2 RETURNING lines', [hold.id, hold.run]);
      return move(rows[0]?.lines ?? [], 1);
    }, { once: true, transaction: db, result: s.Array([Level]), guard: staff })

    .on('restock', s.fields({ _doc: 'Puts a delivery on the shelf.', required: ['sku', 'quantity'] }),
      async (line) => (await move([line], 1))[0], { once: true, transaction: db, result: Level, guard: staff })

    .event('orderCancelled', s.fields({ _doc: 'Its lines go back on the shelves.', required: ['orderId', 'lines'] }),
      ({ lines }) => move(lines, 1), { once: true, transaction: db, guard: staff });
}
