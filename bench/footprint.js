import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { median, printTable, whole } from './figures.js';
import { forkWorker } from './processes.js';

const STARTS = 21;
const CONNECTIONS = 5000;

const PROGRAMS = [
  `const { Services } = await import('../dist/src/index.js');
   await Services().add('bench', (s) => s.on('echo', { text: s.String() }, (data) => data)).echo({ text: 'hello' });`,
  `await import('fastify');`,
];

function millisecondsFor(program) {
  const timed = `const start = performance.now(); ${program} process.stdout.write(String(performance.now() - start));`;
  const cwd = new URL('.', import.meta.url);
  return Number(execFileSync(process.execPath, ['--input-type=module', '-e', timed], { cwd }));
}

/** The growth of the server's resident memory, for connections that have each made one call. */
async function bytesPerConnection() {
  const server = await forkWorker('worker.js', ['signalyard.tcp'], ['--expose-gc']);
  const { port } = new URL(await server.ask('serve'));
  const before = await server.ask('memory');
  const sockets = [];
  while (sockets.length < CONNECTIONS) {
    const socket = connect(Number(port), '127.0.0.1');
    socket.write('{"jsonrpc":"2.0","id":1,"method":"bench.echo","params":{"text":"hello"}}\n');
    await once(socket, 'data');
    sockets.push(socket);
  }
  const after = await server.ask('memory');
  for (const socket of sockets) socket.destroy();
  server.stop();
  return (after - before) / CONNECTIONS;
}

export async function printFootprint() {
  const starts = Array.from({ length: STARTS }, () => PROGRAMS.map(millisecondsFor));
  const [ours, fastify] = PROGRAMS.map((_, at) => median(starts.map((times) => times[at])));
  const kilobytes = (await bytesPerConnection()) / 1000;
  printTable([
    ['Footprint', 'Measured', 'Goal'],
    ['Import and a first in-process call', `${whole(ours)} ms`, `importing Fastify: ${whole(fastify)} ms`],
    [`An idle TCP connection, of ${whole(CONNECTIONS)}`, `${kilobytes.toFixed(1)} kB`, '20 kB'],
  ]);
}
