import { ServiceError } from 'signalyard';
import { cents, sku, words } from './_shared.js';

const PRODUCTS = [
  { sku: 'TEA-001', name: 'Assam loose leaf, 250 g', price: 650, tags: ['tea'] },
  { sku: 'TEA-002', name: 'Sencha 煎茶, 100 g', price: 980, tags: ['tea'] },
  { sku: 'POT-001', name: 'Cast-iron teapot', price: 4200, tags: ['ware'] },
  { sku: 'CUP-001', name: 'Stoneware cup', price: 1400, tags: ['ware'] },
];

/** @param {import('signalyard').Scope} scope */
export function setup(scope) {
  const s = scope.vocabulary(words).info({ version: '1.0.0', _doc: 'What the shop sells, and at what price.' });
  const tag = s.String({ enum: ['tea', 'ware'] });
  const Product = s.Named('Product', {
    sku,
    name: s.String({ example: PRODUCTS[0].name }),
    price: cents,
    tags: s.Array([tag]),
  });

  return s
    .on('search', {
      _doc: 'Lists products, cheapest first.',
      text: s.String({ opt: true, trim: true, lower: true, maxLength: 80, example: 'assam', _doc: 'Part of a name.' }),
      tag: tag.clone({ opt: true, _doc: 'Only this kind.' }),
      limit: s.Integer({ min: 1, max: 100, default: 20, _doc: 'The most to list.' }),
    }, ({ text = '', tag: wanted, limit }) => PRODUCTS
      .filter(({ name, tags }) => name.toLowerCase().includes(text) && (!wanted || tags.includes(wanted)))
      .sort((a, b) => a.price - b.price)
      .slice(0, limit), { result: s.Array([Product]), idempotent: true })

    .on('get', s.fields({ _doc: 'Looks one product up.', required: ['sku'] }), (data) => {
      const product = PRODUCTS.find((each) => each.sku === data.sku);
      if (!product) throw new ServiceError(`There is no product ${data.sku}`, { type: 'not_found' });
      return product;
    }, { result: Product, idempotent: true, errors: { not_found: 'No product has this code.' } });
}
