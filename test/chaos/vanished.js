// Clients whose packets stop arriving, with no reset: `node test/chaos/vanished.js`. It needs Linux and nftables, and
// makes a network namespace of its own, whose loopback is all that it touches.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, readlinkSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Service, Services } from 'signalyard';
import { rest } from 'signalyard/rest';
import { until } from '../support/waiting.js';

const LIMIT = 60;
const outerNamespace = process.argv[2];
const namespace = () => readlinkSync('/proc/self/ns/net');

if (!outerNamespace) {
  const inNamespace = (...words) => spawnSync('unshare', ['--map-root-user', '--net', ...words], { stdio: 'inherit' });
  if (inNamespace('nft', 'list', 'ruleset').status === 0) {
    process.exit(inNamespace(process.execPath, fileURLToPath(import.meta.url), namespace()).status ?? 1);
  }
  console.log('Vanished clients: skipped, for want of unshare and nft');
  process.exit();
}
if (!/^net:/.test(outerNamespace) || outerNamespace === namespace()) throw new Error('This takes no argument');
execFileSync('ip', ['link', 'set', 'lo', 'up']);

/** By each client's name, the second at which its stream was freed. */
const freed = {};
let vanishedAt;
const seconds = () => Math.round((performance.now() - vanishedAt) / 1000);

const server = Service();
await server.add('work', (s) => s.on('feed', { name: s.String() }, async function* ({ name }, { abortSignal }) {
  freed[name] = undefined;
  abortSignal.onabort = () => (freed[name] = seconds());
  for (;;) {
    yield name.includes('stalled') ? 'x'.repeat(100_000) : 1;
    await (name.includes('quiet') ? once(abortSignal, 'abort') : sleep(name.includes('busy') ? 200 : 0));
  }
}));
const routes = [{ method: 'GET', path: '/feed', service: 'work', signal: 'feed' }];
const http = (await server.listenHTTP({ host: '127.0.0.1', fallback: rest(server.services, { routes }) })).port;
const tcp = (await server.listenTCP({ host: '127.0.0.1' })).port;

const ours = (scheme, port) => async (name) => {
  const items = Services().connect('work', `${scheme}://127.0.0.1:${port}`).feed.stream({ name }, { timeout: Infinity });
  while (!(await items.next()).done && !name.includes('stalled'));
};
const takes = (name, bytes) => bytes.on('error', () => {})[name.includes('stalled') ? 'pause' : 'resume']();
const clients = {
  tcp: ours('tcp', tcp),
  ws: ours('ws', http),
  http: ours('http', http),
  rest: async (name) => get(`http://127.0.0.1:${http}/feed?name=${name}`, (response) => takes(name, response))
    .on('error', () => {}),
  netcat: async (name) => takes(name, connect(tcp, '127.0.0.1')).write(`${JSON.stringify({
    jsonrpc: '2.0', id: 1, method: 'work.feed', params: { name }, meta: { stream: true, timeout: null },
  })}\n`),
};
for (const [client, open] of Object.entries(clients)) {
  for (const manner of ['quiet', 'busy', 'stalled']) open(`${client}-${manner}`).catch(() => {});
}
// These two have no call, and only hold a socket.
takes('idle', connect(tcp, '127.0.0.1'));
takes('idle', connect(http, '127.0.0.1')).write('GET /health HTTP/1.1\r\nhost: localhost\r\n\r\n');
await until(() => Object.keys(freed).length === 15);
await sleep(2000);

execFileSync('nft', ['-f', '-'], {
  input: 'table inet loss { chain input { type filter hook input priority 0; policy drop; }; }',
});
vanishedAt = performance.now();
/** The server's connections that are still established. */
const sockets = () => [...readFileSync('/proc/net/tcp', 'latin1').matchAll(/: \w{8}:(\w{4}) \w{8}:\w{4} 01 /g)]
  .filter(([, port]) => [http, tcp].includes(parseInt(port, 16))).length;
const isFreed = () => Object.values(freed).every((second) => second >= 0) && sockets() === 0;
while (!isFreed() && seconds() < LIMIT) await sleep(500);
console.log(`Vanished clients: ${isFreed() ? 'passed' : 'FAILED'} in ${seconds()} s`, { ...freed, sockets: sockets() });
process.exit(isFreed() ? 0 : 1);
