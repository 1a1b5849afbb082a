import { ServiceError } from 'signalyard';
import { signedIn, sku, staff, words } from './_shared.js';

/** @param {import('signalyard').Scope} scope */
export function setup(scope) {
  const s = scope.vocabulary(words).info({ version: '1.2.0', _doc: 'How many of each product are on the shelves.' });
  const shelves = new Map([['TEA-001', 500], ['TEA-002', 40], ['POT-001', 3], ['CUP-001', 24]]);
  const Level = s.Named('Level', { sku, available: s.Integer({ min: 0, example: 500, _doc: 'Units on the shelf.' }) });
  const levelOf = (code) => ({ sku: code, available: shelves.get(code) ?? 0 });
  const move = (code, units) => shelves.set(code, levelOf(code).available + units);

  return s
    .on('level', s.fields({ _doc: 'Tells how many are left.', required: ['sku'] }),
      (data) => levelOf(data.sku), { result: Level, idempotent: true })

    .on('count', { _doc: 'Walks the shelves, and reports each as it goes.' }, async function* () {
      for (const code of shelves.keys()) yield levelOf(code);
    }, { result: Level, idempotent: true })

    .guard(signedIn)
    .on('reserve', s.fields({
      _doc: 'Takes all the lines off the shelves, or none.',
      required: ['lines'],
    }), ({ lines }) => {
      const wanted = new Map();
      for (const line of lines) wanted.set(line.sku, (wanted.get(line.sku) ?? 0) + line.quantity);
      for (const [code, units] of wanted) {
        const level = levelOf(code);
        if (level.available >= units) continue;
        throw new ServiceError(`Only ${level.available} of ${code} left`, { type: 'out_of_stock', data: level });
      }
      for (const [code, units] of wanted) move(code, -units);
      return [...wanted.keys()].map(levelOf);
    }, {
      result: s.Array([Level]),
      errors: { out_of_stock: { code: 1001, _doc: 'Too few of a product are left.', data: Level } },
    })

    .on('restock', s.fields({ _doc: 'Puts a delivery on the shelf.', required: ['sku', 'quantity'] }), (data) => {
      move(data.sku, data.quantity);
      return levelOf(data.sku);
    }, { result: Level, guard: staff })

    .event('orderCancelled', s.fields({ _doc: 'Its lines go back on the shelves.', required: ['orderId', 'lines'] }),
      ({ lines }) => lines.forEach((line) => move(line.sku, line.quantity)), { guard: staff });
}
