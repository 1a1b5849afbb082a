// `npm start` serves this in one process. `npm start -- --split --dev` gives each service its own, and shows the calls.
// Each process has its own embedded Postgres, so `--instances` needs a server: set DATABASE_URL.
import { defineConfig } from 'signalyard';

const { PORT = 7001, TCP_PORT = 7002 } = process.env;
const order = { jsonrpc: '2.0', id: 1, method: 'orders.place', params: { lines: [{ sku: 'TEA-001', quantity: 2 }] } };

export default defineConfig({
  services: 'services',
  http: { port: Number(PORT), routes: 'routes.json' },
  tcp: { port: Number(TCP_PORT) },
  banner: (url) => `The shop is open. Place an order:
  curl ${url} -H 'Authorization: Bearer demo-customer' -d '${JSON.stringify(order)}'`,
});
