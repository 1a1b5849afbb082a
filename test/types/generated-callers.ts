import { type ErrorOf, isErrorOf, Services } from 'signalyard';
import { typeOf } from './exactly.js';
// The test writes these three, in memory.
import type { Contracts as Awkward } from './awkward.generated.js';
import type { ApiContract } from './library.generated.js';
import type { Contracts, Level, Order, StockContract } from './shop.generated.js';

const services = Services<Contracts>();
const stock = Services().connect<StockContract>('stock', 'tcp://localhost:7002');

typeOf(await stock.level({ sku: 'TEA-001' })).is<{ sku: string; available: number }>(true);
typeOf(await services.remote('orders', 'place', { lines: [{ sku: 'TEA-001', quantity: 1 }] })).is<Order>(true);
typeOf((await services.connect('catalog', 'tcp://localhost:7002').search())[0].tags).is<('tea' | 'ware')[]>(true);
for await (const level of stock.count.stream()) typeOf(level).is<Level>(true);

declare const failure: ErrorOf<StockContract, 'reserve'>;
typeOf(failure.type).is<'out_of_stock'>(true);
typeOf(failure.data).is<Level>(true);
declare const caught: unknown;
if (isErrorOf(caught, stock.reserve, 'out_of_stock')) typeOf(caught.data).is<Level>(true);

// @ts-expect-error no such signal
await services.remote('stock', 'levels', { sku: 'TEA-001' });
// @ts-expect-error no such field
await stock.level({ sku: 'TEA-001', shelf: 1 });
// @ts-expect-error a field is missing
await services.remote('orders', 'place', { lines: [{ sku: 'TEA-001' }] });
// @ts-expect-error the result has no such field
void (await stock.level({ sku: 'TEA-001' })).left;

const library = Services().connect<ApiContract>('library', 'http://localhost:1');
typeOf((await library.lend_book({ isbn: '9780000000002' })).due).is<string>(true);
typeOf(await library['shelf.count']()).is<number>(true);

const tree = await Services<Awkward>().remote('2 odd', 'a "b"', { 'x-y': [1, 'a'], pick: null });
typeOf(tree.children[0].children[0].label).is<'*/' | 'a\nb'>(true);

const odd = Services<Awkward>().connect('2 odd', 'tcp://localhost:7002');
const copy = await odd.copy({ file: new File([], 'a.txt') });
if (copy) typeOf(await copy.arrayBuffer()).is<ArrayBuffer>(true);
if (copy) await odd.copy({ file: copy });
// @ts-expect-error text is no file
await odd.copy({ file: 'a.txt' });
