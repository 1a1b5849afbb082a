import { ServiceError, steps } from 'signalyard';
import { cents, quantity, signedIn, sku, words } from './_shared.js';

// Anyone who reaches a service can send it an event, so events are signed like calls.
const AS_ORDERS = { meta: { authorization: 'Bearer demo-orders' } };

/** @param {import('signalyard').Scope} scope */
export async function setup(scope) {
  const s = scope.vocabulary(words);
  const { services: { catalog, stock } } = await s.needs({ services: ['catalog', 'stock'] });
  const orders = new Map();

  const Order = s.Named('Order', {
    orderId: s.String({ example: 'order-1' }),
    customer: s.String({ example: 'customer-1', _doc: 'The account that placed it.' }),
    status: s.String({ enum: ['placed', 'cancelled'] }),
    lines: s.Array([{ sku, name: s.String({ example: 'Assam loose leaf, 250 g' }), quantity, price: cents }]),
    total: cents.clone({ example: 1300 }),
  });
  const ownOrder = {
    exists: ({ data }) => orders.has(data.orderId) && { order: orders.get(data.orderId) },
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
      call.update('reserving');
      await stock.reserve({ lines }, { forwardMeta: ['authorization'] });
      const total = priced.reduce((sum, line) => sum + line.price * line.quantity, 0);
      const orderId = `order-${orders.size + 1}`;
      orders.set(orderId, { orderId, customer: call.context.account.id, status: 'placed', lines: priced, total });
      return orders.get(orderId);
    }, {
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
        if (order.status === 'cancelled') throw new ServiceError('It is cancelled already', { type: 'conflict' });
        order.status = 'cancelled';
        const lines = order.lines.map((line) => ({ sku: line.sku, quantity: line.quantity }));
        await s.services.emit('orderCancelled', { orderId: order.orderId, lines }, AS_ORDERS);
      },
    }), { result: Order, errors: { conflict: 'The order is cancelled already.' } });
}
