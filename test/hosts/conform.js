// Runs the conformance suite in whichever runtime starts this, and prints the outcome.
import { HTTPClient, Service, Services } from 'signalyard';
import { conformance } from 'signalyard/testing';
import { closingWith } from './fetch-host.js';

const { Bun, Deno } = globalThis;
const place = { hostname: '127.0.0.1', port: 0 };

const pairs = {
  HTTP: async (server) => (await server.listenHTTP()).url,
  WebSocket: async (server) => (await server.listenHTTP()).url.replace('http', 'ws'),
  TCP: async (server) => (await server.listenTCP()).url,
  async fetchHandler(server) {
    const fetch = server.fetchHandler();
    const own = Bun ? Bun.serve({ ...place, fetch }) : Deno.serve({ ...place, onListen() {} }, fetch);
    const close = () => (Bun ? own.stop() : own.shutdown());
    return closingWith(server, `http://127.0.0.1:${own.port ?? own.addr.port}`, close);
  },
};

const outcome = { passed: 0, failed: [] };
await Promise.all(Object.entries(pairs).map(async ([name, connect]) => {
  for (const { title, run } of conformance({ connect })) {
    await run().then(() => outcome.passed++, (error) => outcome.failed.push(`${name}: ${title}: ${error.message}`));
  }
}));

// The suite looks neither at the caller's address nor at compression.
const server = Service();
await server.add('it', (s) => s.on('who', {}, (_data, { source }) => source.address.padEnd(100_000)));
const services = Services();
const asking = (url) => HTTPClient(url, { headers: { 'accept-encoding': 'gzip' } });
const urls = [(await server.listenHTTP({ host: '127.0.0.1' })).url, await pairs.fetchHandler(server)];
outcome.addresses = [];
for (const url of urls) outcome.addresses.push((await services.connect('it', asking(url)).who()).trim());
await services.close();
await server.close();
console.log(JSON.stringify(outcome));
