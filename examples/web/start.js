// Starts the service and Vite, which passes /rpc on to it. The service is started again whenever it is killed.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { createServer } from 'vite';

const { PORT = '5173', API_PORT = '7001' } = process.env;
const root = fileURLToPath(new URL('.', import.meta.url));
const cli = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

let service;
function serve() {
  service = spawn(process.execPath, [cli, 'serve', 'services', '--http', API_PORT], { cwd: root, stdio: 'inherit' });
  console.log(`To see the page outlive a restart: kill ${service.pid}`);
  service.on('exit', (status) => (status ? process.exit(status) : serve()));
}

/** Vite leaves a response open when the service dies in the middle of it, so the page would notice only the silence. */
function passOnHangUps(proxy) {
  proxy.on('proxyRes', (answer, _request, response) => answer.on('error', () => response.destroy()));
}

const vite = await createServer({
  root,
  clearScreen: false,
  server: {
    host: '127.0.0.1',
    port: Number(PORT),
    proxy: { '/rpc': { target: `http://127.0.0.1:${API_PORT}`, rewrite: () => '/', configure: passOnHangUps } },
  },
});
await vite.listen();
serve();
process.on('exit', () => service.kill());
process.on('SIGINT', () => process.exit());
console.log(`The help desk is at ${vite.resolvedUrls.local[0]}`);
