import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { chown, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePort } from './ports.js';
import { until } from './waiting.js';

const HOW_TO_INSTALL = 'Postgres was not found: install it (apt-get install postgresql, or brew install postgresql).';
const DEBIAN = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : [];
const bin = [...versions, ...process.env.PATH.split(delimiter)].find((folder) => existsSync(join(folder, 'initdb')));

/** Why Postgres tests should be skipped, or false. In CI it is always false: the tests run, and fail at the start. */
export const postgresMissing = !bin && !process.env.CI && HOW_TO_INSTALL;
if (postgresMissing) console.warn(postgresMissing);

/**
 * A Postgres of the test's own on a free loopback port. `database()` resolves to the URL of a new, empty database, and
 * `stop()` ends it for good. Unless it is `durable`, it does not wait for the disk.
 */
export async function startPostgres({ durable = false } = {}) {
  if (!bin) throw new Error(HOW_TO_INSTALL);
  const folder = await mkdtemp(join(tmpdir(), 'signalyard-postgres-'));
  // Postgres refuses to run as root.
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  const user = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
  if (user) await chown(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
  const flags = ['-D', folder, '-U', 'porter', '-A', 'trust', '-E', 'UTF8', '--no-sync'];
  await promisify(execFile)(join(bin, 'initdb'), flags, options);

  const port = await freePort();
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories=', `fsync=${durable}`];
  const child = spawn(join(bin, 'postgres'), ['-D', folder, ...settings.flatMap((each) => ['-c', each])], options);
  const exited = once(child, 'close');
  const quit = () => child.kill('SIGQUIT');
  process.once('exit', quit);
  let log = '';
  const isReady = () => /ready to accept connections/.test(log);
  child.stderr.setEncoding('utf8').on('data', (text) => isReady() || (log += text));
  await until(() => isReady() || child.exitCode !== null, 60_000);
  if (!isReady()) throw new Error(`Postgres did not start:\n${log}`);

  const urlOf = (name) => `postgres://porter@127.0.0.1:${port}/${name}`;
  let count = 0;
  return {
    port,
    async database() {
      const name = `test_${++count}`;
      const client = new pg.Client(urlOf('postgres'));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return urlOf(name);
    },
    async stop() {
      quit();
      await exited;
      await rm(folder, { recursive: true, force: true });
    },
  };
}
