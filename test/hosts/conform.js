// Runs the conformance suite in whichever runtime starts this, and prints what passed and what failed.
import { HTTPClient } from 'signalyard';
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
    return HTTPClient(await closingWith(server, `http://127.0.0.1:${own.port ?? own.addr.port}`, close));
  },
};

const outcome = { passed: 0, failed: [] };
await Promise.all(Object.entries(pairs).map(async ([name, connect]) => {
  for (const { title, run } of conformance({ connect })) {
    await run().then(() => outcome.passed++, (error) => outcome.failed.push(`${name}: ${title}: ${error.message}`));
  }
}));
console.log(JSON.stringify(outcome));
