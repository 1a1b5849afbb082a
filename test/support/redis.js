import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { saved } from './certificates.js';
import { freePort } from './ports.js';
import { until } from './waiting.js';

const HOW_TO_INSTALL = 'redis-server was not found: install it (apt-get install redis-server, or brew install redis).';
const isInstalled = spawnSync('redis-server', ['--version']).status === 0;

/**
 * Why Redis tests should be skipped, or false. In CI it is always false: the tests run, and fail at the start.
 * Use: `const redisTest = redisMissing ? test.skip : test`.
 */
export const redisMissing = !isInstalled && !process.env.CI && HOW_TO_INSTALL;
if (redisMissing) console.warn(redisMissing);

/**
 * A Redis of the test's own on a free loopback port. After `stop()`, `start()` brings it back there, empty. With `tls`,
 * a `{ ca, key, cert }`, it takes only clients whose certificate that authority signed.
 */
export async function startRedis(t, { password, tls, replicaOf } = {}) {
  if (!isInstalled) throw new Error(HOW_TO_INSTALL);
  const port = await freePort();
  const folder = await mkdtemp(join(tmpdir(), 'signalyard-redis-'));
  t.teardown(() => rm(folder, { recursive: true, force: true }));
  const files = tls && await saved(folder, tls);
  const settings = [
    '--bind', '127.0.0.1', '--port', tls ? 0 : port, '--save', '', '--dir', folder, '--repl-diskless-sync-delay', 0,
    ...password ? ['--requirepass', password, '--masterauth', password] : [],
    ...replicaOf ? ['--replicaof', '127.0.0.1', replicaOf.port] : [],
    ...tls ? ['--tls-port', port, '--tls-ca-cert-file', files.ca] : [],
    ...tls ? ['--tls-key-file', files.key, '--tls-cert-file', files.cert] : [],
  ].map(String);
  let child, exited;
  const redis = {
    port,
    url: `redis${tls ? 's' : ''}://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    async start() {
      let log = '';
      child = spawn('redis-server', settings, { stdio: ['ignore', 'pipe', 'inherit'] });
      child.stdout.setEncoding('utf8').on('data', (text) => (log += text));
      exited = once(child, 'close');
      await until(() => /ready to accept connections/i.test(log) || child.exitCode !== null);
      if (child.exitCode !== null) throw new Error(`redis-server did not start:\n${log}`);
    },
    async stop() {
      child.kill('SIGKILL');
      await exited;
    },
    /** It keeps its connections, and answers nothing until `thaw()`. */
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
  };
  t.teardown(redis.stop);
  await redis.start();
  return redis;
}
