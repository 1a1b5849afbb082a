// `node test/chaos/big-file.js`: a large file goes up and comes down through a gateway, between small processes.
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Service, Services } from 'signalyard';

const HERE = fileURLToPath(import.meta.url);
const MB = 2 ** 20;
const HEAP_MB = 256;
/** The link to the gateway, and the link from there to the store. */
const HOPS = [['http', 'tcp'], ['ws', 'http']];
const PATIENCE = 5 * 60_000;

/**
 * Sends `bytes` each way over two hops. Bytes lie outside the heap, so the limit is put on each process's resident
 * memory as well. Resolves to the `figures`, and to the promises that were `broken`.
 */
export async function bigFile(bytes = 1024 * MB) {
  const figures = {};
  const broken = new Set();
  for (const [near, far] of HOPS) {
    const processes = { store: start(), gateway: start(), caller: start() };
    try {
      const store = await processes.store.ask('store', far);
      const gateway = await processes.gateway.ask('gateway', near, store);
      const row = (figures[`${near}, then ${far}`] = {});
      for (const direction of ['up', 'down']) {
        const began = performance.now();
        const { sent, received } = await processes.caller.ask(direction, gateway, bytes);
        row[`${direction}, MB/s`] = Math.round(bytes / MB / (performance.now() - began) * 1000);
        if (sent !== received) broken.add('the file arrived changed');
      }
      for (const [name, { ask }] of Object.entries(processes)) {
        if ((row[`${name}, peak MB`] = await ask('peak')) > HEAP_MB) broken.add(`the ${name} took over ${HEAP_MB} MB`);
      }
    } catch (error) {
      broken.add(error.message);
    } finally {
      for (const { stop } of Object.values(processes)) stop();
    }
  }
  return { figures, broken: [...broken] };
}

function start() {
  const child = fork(HERE, ['worker'], { execArgv: [`--max-old-space-size=${HEAP_MB}`] });
  const died = once(child, 'exit').then(([status, signal]) => [{ error: `a process ended with ${status ?? signal}` }]);
  return {
    async ask(...command) {
      child.send(command, () => {});
      const [{ answer, error }] = await Promise.race([once(child, 'message'), died]);
      if (error) throw new Error(error);
      return answer;
    },
    stop: () => child.kill('SIGKILL'),
  };
}

/** Each piece is new memory with its own content, so one that is held, lost or moved shows. */
function fileOf(size, hash) {
  async function* pieces() {
    for (let at = 0; at < size; at += 65_536) {
      const piece = Buffer.alloc(Math.min(65_536, size - at), `${at} `);
      hash.update(piece);
      yield piece;
    }
  }
  return { name: 'big.bin', type: 'application/octet-stream', size, stream: pieces() };
}

async function digestOf(file) {
  const hash = createHash('sha256');
  for await (const chunk of file) hash.update(chunk);
  return hash.digest('hex');
}

async function listen(server, scheme, options) {
  const { url } = await (scheme === 'tcp' ? server.listenTCP(options) : server.listenHTTP(options));
  return url.replace(/^\w+/, scheme);
}

const storeAt = (url) => Services({ timeout: PATIENCE }).connect('store', url);

/** It is sampled, since the peak that the system keeps starts at that of the parent process. */
let peakBytes = 0;

const COMMANDS = {
  async store(scheme) {
    const server = Service();
    const hash = createHash('sha256');
    await server.add('store', (s) => {
      const file = s.File({ maxBytes: Number.MAX_SAFE_INTEGER });
      s.on('put', { file }, (data) => digestOf(data.file));
      s.on('get', { size: s.Integer() }, ({ size }) => fileOf(size, hash), { result: file });
      s.on('sent', {}, () => hash.digest('hex'));
    });
    return listen(server, scheme);
  },
  gateway(scheme, store) {
    const server = Service();
    server.services.connect('store', store);
    return listen(server, scheme, { expose: ['store.*'] });
  },
  async up(url, size) {
    const hash = createHash('sha256');
    const received = await storeAt(url).put({ file: fileOf(size, hash) });
    return { received, sent: hash.digest('hex') };
  },
  async down(url, size) {
    const store = storeAt(url);
    return { received: await digestOf(await store.get({ size })), sent: await store.sent() };
  },
  peak: async () => Math.round(peakBytes / MB),
};

if (process.argv[1] === HERE && process.argv[2] === 'worker') {
  setInterval(() => (peakBytes = Math.max(peakBytes, process.memoryUsage.rss())), 10);
  process.on('disconnect', () => process.exit());
  process.on('message', ([command, ...given]) => COMMANDS[command](...given).then(
    (answer) => process.send({ answer }), (error) => process.send({ error: error.message })));
} else if (process.argv[1] === HERE) {
  const { figures, broken } = await bigFile();
  console.log(`A file of 1 GB: ${broken.length > 0 ? `FAILED (${broken.join(', ')})` : 'passed'}`);
  console.table(figures);
  process.exitCode = broken.length > 0 ? 1 : 0;
}
