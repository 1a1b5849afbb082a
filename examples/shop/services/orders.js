import { ServiceError, steps } from 'signalyard';
import { openDatabase } from './_database.js';
import { cents, quantity, signedIn, sku, words } from './_shared.js';

// Anyone who reaches a service can send it an event, so events are signed like calls.
const AS_ORDERS = { meta: { authorization: 'Bearer demo-orders' } };

const TABLES = `
  CREATE SEQUENCE IF NOT EXISTS orders.numbers AS integer;
  CREATE TABLE IF NOT EXISTS orders.orders (
    "orderId" text PRIMARY KEY, customer text, status text, lines jsonb, total integer)`;

/** @param {import('signalyard').Scope} scope */
export async function setup(scope) {
  const s = scope.vocabulary(words);
  const { services: { catalog, stock } } = await s.needs({ services: ['catalog', 'stock'] });
  const db = openDatabase(s, 'orders', TABLES);

  const Order = s.Named('Order', {
    orderId: s.String({ example: 'order-1' }),
    customer: s.String({ example: 'customer-1', _doc: 'The account that placed it.' }),
    status: s.String({ enum: ['placed', 'cancelled'] }),
    lines: s.Array([{ sku, name: s.String({ example: 'Assam loose leaf, 250 g' }), quantity, price: cents }]),
    total: cents.clone({ example: 1300 }),
  });
  const ownOrder = {
    async exists({ data }) {
      const { rows: [order] } = await db.query('SELECT * FROM orders.orders WHERE "orderId" = $1', [data.orderId]);
      return order && { order };
    },
    forbidden: ({ order }, { context: { account } }) => order.customer !== account.id && !account.isStaff,
    response: ({ order }) => order,
  };

  return s
    .info({ version: '1.0.0', _doc: 'Takes orders: prices them, and reserves their stock.' })
    .guard(signedIn)
    .on('place', s.fields({
      _doc: 'Places an order. Each line is priced from the **catalog**, and its stock is reserved.',
      required: ['lines'],
    }), async ({ lines }, call) => {
      call.update('pricing');
      const priced = await Promise.all(lines.map(async (line) => {
        const { name, price } = await catalog.get({ sku: line.sku });
        return { ...line, name, price };
      }));
      const total = priced.reduce((sum, line) => sum + line.price * line.quantity, 0);
      const { tx, account } = call.context;
      const { rows: [{ run }] } = await tx.query("SELECT nextval('orders.numbers')::integer AS run");
      const orderId = `order-${run}`;

      // After a crash or a failure this runs again with the same `call.key`, and finds any stock that it still holds.
      // Each run reserves under a key of its own: the first run's answer may tell of stock that has been given back.
      call.update('reserving');
      const hold = { id: call.key ?? orderId, run };
      try {
        await stock.reserve({ lines, hold }, { key: orderId, forwardMeta: ['authorization'] });
        const { rows } = await tx.query("INSERT INTO orders.orders VALUES ($1, $2, 'placed', $3, $4) RETURNING *",
          [orderId, account.id, JSON.stringify(priced), total]);
        // If the caller has given up by now, the row will not commit.
        call.abortSignal.throwIfAborted();
        return rows[0];
      } catch (error) {
        await stock.release({ hold }, { ...AS_ORDERS, detach: true });
        throw error;
      }
    }, {
      once: true,
      transaction: db,
      result: Order,
      errors: {
        not_found: 'A line names a product that the catalog does not have.',
        out_of_stock: { code: 1001, _doc: 'Too few of a product are left. Nothing is reserved.' },
      },
      examples: [{ name: 'Two packets of tea', data: { lines: [{ sku: 'TEA-001', quantity: 2 }] } }],
    })

    .on('get', s.fields({ _doc: 'Shows one of your orders. Staff see all.', required: ['orderId'] }),
      steps(ownOrder), { result: Order, idempotent: true })

    .on('cancel', s.fields({ _doc: 'Cancels an order, and emits `orderCancelled`.', required: ['orderId'] }), steps({
      ...ownOrder,
      async update({ order }) {
        const { rowCount } = await db.query(
          `UPDATE orders.orders SET status = 'cancelled' WHERE "orderId" = $1 AND status = 'placed'`, [order.orderId]);
        if (rowCount === 0) throw new ServiceError('It is cancelled already', { type: 'conflict' });
        order.status = 'cancelled';
        const lines = order.lines.map((line) => ({ sku: line.sku, quantity: line.quantity }));
        // The event commits with the change, and is sent afterwards.
        await s.services.emit('orderCancelled', { orderId: order.orderId, lines }, AS_ORDERS);
      },
    }), { once: true, transaction: db, result: Order, errors: { conflict: 'The order is cancelled already.' } });
}
