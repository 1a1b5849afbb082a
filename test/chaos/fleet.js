import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../support/ports.js';
import { startRelay } from './relay.js';

/** A backend process on ports of its own, with a relay in front of each for cutting the links. */
async function startBackend(ledger) {
  const ports = { http: await freePort(), tcp: await freePort() };
  const relays = { http: await startRelay(ports.http), tcp: await startRelay(ports.tcp) };
  let child;
  let exited;
  const backend = {
    ports,
    relays,
    async start() {
      child = fork(new URL('backend.js', import.meta.url), [ports.http, ports.tcp, ledger], { execArgv: [] });
      exited = once(child, 'exit');
      const [news] = await Promise.race([once(child, 'message'), exited]);
      if (news !== 'ready') throw new Error('A backend failed to start');
    },
    async stop(signal) {
      if (!child.kill(signal)) throw new Error('A backend had crashed');
      await exited;
    },
    async memory() {
      child.send('memory');
      return (await once(child, 'message'))[0];
    },
    close() {
      child.kill('SIGKILL');
      for (const relay of Object.values(relays)) relay.close();
    },
  };
  await backend.start();
  return backend;
}

/** Three backends, and the ledger of their executions, which is a file that outlives them. */
export async function startFleet() {
  const folder = mkdtempSync(join(tmpdir(), 'signalyard-chaos-'));
  const ledger = join(folder, 'ledger');
  const backends = await Promise.all([0, 1, 2].map(() => startBackend(ledger)));
  return {
    backends,
    /** One list of URLs for each kind of channel. */
    urls: ({ relayed }) => [['tcp', 'tcp'], ['http', 'http'], ['ws', 'http']].map(([scheme, server]) => backends.map(
      ({ ports, relays }) => `${scheme}://127.0.0.1:${relayed ? relays[server].port : ports[server]}`).join()),
    /** How many times each call ran, by id, since the ledger was last taken. */
    takeLedger() {
      const entries = readFileSync(ledger);
      truncateSync(ledger);
      const runs = [];
      for (const id of new Uint32Array(Uint8Array.from(entries).buffer)) runs[id] = (runs[id] ?? 0) + 1;
      return runs;
    },
    close() {
      for (const backend of backends) backend.close();
      rmSync(folder, { recursive: true });
    },
  };
}
