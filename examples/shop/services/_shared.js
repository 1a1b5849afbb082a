import { guard, schema } from 'signalyard';

// A real shop would look sessions up. These tokens are all that the example needs.
const ACCOUNTS = new Map([
  ['Bearer demo-customer', { id: 'customer-1', isStaff: false }],
  ['Bearer demo-staff', { id: 'staff-1', isStaff: true }],
  ['Bearer demo-orders', { id: 'the orders service', isStaff: true }],
]);

export const signedIn = guard('signedIn', ({ meta }) => {
  const account = ACCOUNTS.get(String(meta.authorization));
  return account && { account };
}, { reads: { bearer: true }, _doc: 'Anyone with a token. Try `demo-customer`.' });
export const staff = signedIn.and('staff', ({ context }) => context.account.isStaff, {
  _doc: 'Staff only. Try `demo-staff`.',
});

export const sku = schema.String({ regex: /^[A-Z]{3}-\d{3}$/, example: 'TEA-001', _doc: 'A product’s code.' });
export const quantity = schema.Integer({ min: 1, max: 1000, example: 2, _doc: 'A number of units.' });
export const cents = schema.Integer({ min: 0, example: 650, _doc: 'In euro cents.' });

const Lines = schema.Array({ minLength: 1, maxLength: 50, _doc: 'What is wanted.' }, [
  schema.Named('Line', { _doc: 'So many of one product.', sku, quantity }),
]);

/** What these field names mean, in every service. */
export const words = {
  sku,
  quantity,
  lines: Lines,
  orderId: schema.String({ regex: /^order-\d+$/, example: 'order-1', _doc: 'As `orders.place` returned it.' }),
};
