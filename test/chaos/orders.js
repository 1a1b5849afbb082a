// `node test/chaos/orders.js [ORDERS]`: the shop under kills, cut links and broker restarts.
// docs/architecture.md#the-chaos-run explains it.
import { orders } from './orders-trial.js';

const size = Number(process.argv[2] ?? 20_000);
if (!Number.isInteger(size) || size < 1) {
  console.error('Usage: node test/chaos/orders.js [ORDERS]');
  process.exit(2);
}
setTimeout(() => {
  console.error('The run did not end in time.');
  process.exit(1);
}, 10 * 60_000 + size * 100);

for (const isControl of [false, true]) {
  const start = performance.now();
  const { figures, broken } = await orders(isControl ? Math.min(size, 2000) : size, { isControl });
  // The control passes only if its books are wrong.
  const passed = isControl ? broken.includes('ordersTwice') || broken.includes('unitsAstray') : broken.length === 0;
  const title = isControl ? 'Control without once, which must go wrong' : 'Orders under faults';
  const seconds = ((performance.now() - start) / 1000).toFixed(0);
  console.log(`${title}: ${passed ? 'passed' : 'FAILED'} in ${seconds} s`, { ...figures, broken });
  if (!passed) process.exitCode = 1;
}
process.exit();
