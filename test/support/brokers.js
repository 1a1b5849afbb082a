import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { saved } from './certificates.js';
import { freePort, freePorts } from './ports.js';
import { until } from './waiting.js';

// Each broker here is the test's own, on free loopback ports. It has a `url`, and `stop()` ends it for good.
// `kill()` is a crash, after which `start()` brings it back with its data.

/** It has to be percent-encoded in a URL. */
export const PASSWORD = 'hunter2/%@';
const CREDENTIALS = `porter:${encodeURIComponent(PASSWORD)}`;

// The PATH chooses the version. But Debian's command in sbin is a wrapper that starts the machine's own node.
const PATH = process.env.PATH.split(delimiter).filter((folder) => !/^(\/usr)?\/sbin\/?$/.test(folder));
const FOLDERS = [...PATH, '/usr/lib/rabbitmq/bin', '/usr/sbin'];
const find = (command) => FOLDERS.map((folder) => join(folder, command)).find(existsSync);
const howToInstall = (command) => `${command} was not found: install it (apt-get install ${command}, `
  + `or brew install ${command.replace('rabbitmq-server', 'rabbitmq')}).`;

/** Whether the tests that need `command` are skipped, with a line on how to install it. In CI they run, and fail. */
export function isSkipped(command) {
  if (find(command) || process.env.CI) return false;
  console.warn(howToInstall(command));
  return true;
}

/**
 * `config` and `limits` are more lines for the server and for its JetStream, and `tls` is a `{ key, cert }`. `users`
 * gives the permissions of others than `porter`, who has all; `urlOf(user)` logs in as one.
 */
export async function startNATS(options = {}) {
  const { jetstream = true, maxPayload = 1024 * 1024, config = '', limits = '', users, tls } = options;
  const [folder, port] = [await mkdtemp(join(tmpdir(), 'signalyard-nats-')), await freePort()];
  const logins = Object.entries({ porter: undefined, ...users })
    .map(([user, permissions]) => JSON.stringify({ user, password: PASSWORD, permissions }));
  const files = tls && await saved(folder, tls);
  await writeFile(join(folder, 'nats.conf'), [
    `listen: "127.0.0.1:${port}"`, `max_payload: ${maxPayload}`, `authorization { users: [${logins}] }`, config,
    jetstream ? `jetstream { store_dir: "${folder}"\n limits { ${limits} } }` : '',
    tls ? `tls { cert_file: "${files.cert}", key_file: "${files.key}" }` : '', '',
  ].join('\n'));
  const server = daemon('nats-server', ['-c', join(folder, 'nats.conf')], {}, /Server is ready/);
  return started(`nats://${CREDENTIALS}@127.0.0.1:${port}`, folder, server);
}

/** Its `url` lists the `nodes`, with the credentials on the first alone. JetStream may still be electing its leader. */
export async function startNATSCluster({ size = 3 } = {}) {
  const ports = await freePorts(size);
  const routes = ports.map((port) => `"nats://127.0.0.1:${port}"`);
  const nodes = [];
  const stop = () => Promise.all(nodes.map((node) => node.stop()));
  try {
    for (const [index, port] of ports.entries()) {
      const name = `node-${index}`;
      const config = `server_name: ${name}\ncluster { name: yard, listen: "127.0.0.1:${port}", routes: [${routes}] }`;
      nodes.push({ ...await startNATS({ config }), name });
    }
  } catch (error) {
    await stop();
    throw error;
  }
  const urls = nodes.map(({ url }, index) => (index ? url.replace(`${CREDENTIALS}@`, '') : url));
  return { nodes, stop, url: urls.join(',') };
}

/** `control(...)` runs rabbitmqctl on it. With `tls`, a `{ key, cert }`, it also listens at `secureUrl`. */
export async function startRabbitMQ({ maxMessageSize = 1024 * 1024, tls } = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'signalyard-rabbitmq-'));
  const [port, securePort, distributionPort, epmdPort, controlPort] = await freePorts(5);
  const files = tls && await saved(folder, tls);
  await writeFile(join(folder, 'plugins'), '[].');
  await writeFile(join(folder, 'env.conf'), '');
  await writeFile(join(folder, 'rabbitmq.conf'), [
    `listeners.tcp.1 = 127.0.0.1:${port}`, 'default_user = porter', `default_pass = ${PASSWORD}`,
    `max_message_size = ${maxMessageSize}`,
    ...tls ? [
      `listeners.ssl.1 = 127.0.0.1:${securePort}`,
      `ssl_options.certfile = ${files.cert}`, `ssl_options.keyfile = ${files.key}`,
    ] : [], '',
  ].join('\n'));
  // One scheduler that never spins leaves the cores to the other tests.
  const erlang = '+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none -start_epmd false '
    + '-kernel inet_dist_use_interface {127,0,0,1}';
  const env = {
    HOME: folder,
    LANG: 'C.UTF-8',
    ERL_EPMD_ADDRESS: '127.0.0.1',
    ERL_EPMD_PORT: epmdPort,
    ERL_CRASH_DUMP_SECONDS: 0,
    RABBITMQ_NODENAME: `signalyard-${port}@localhost`,
    RABBITMQ_DIST_PORT: distributionPort,
    RABBITMQ_CONF_ENV_FILE: join(folder, 'env.conf'),
    RABBITMQ_CONFIG_FILE: join(folder, 'rabbitmq.conf'),
    RABBITMQ_ADVANCED_CONFIG_FILE: join(folder, 'advanced.config'),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'plugins'),
    RABBITMQ_MNESIA_BASE: join(folder, 'data'),
    RABBITMQ_LOG_BASE: folder,
    RABBITMQ_LOGS: '-',
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: erlang,
    RABBITMQ_CTL_ERL_ARGS: erlang,
    RABBITMQ_CTL_DIST_PORT_MIN: controlPort,
    RABBITMQ_CTL_DIST_PORT_MAX: controlPort,
  };
  const server = daemon('rabbitmq-server', [], env, /Server startup complete/);
  // Only the second level of its log tells that it has the port.
  const epmd = daemon('epmd', ['-d', '-d', '-address', '127.0.0.1', '-port', String(epmdPort)], {}, /select\(\) loop/);
  await epmd.start();
  return {
    ...await started(`amqp://${CREDENTIALS}@127.0.0.1:${port}`, folder, server, epmd),
    secureUrl: tls && `amqps://${CREDENTIALS}@127.0.0.1:${securePort}`,
    control: (...args) => promisify(execFile)(find('rabbitmqctl'), ['-n', env.RABBITMQ_NODENAME, ...args], {
      env: { PATH: process.env.PATH, ...env },
    }),
  };
}

/** fauxqs, in this process. `config` is for the AWS SDK's own client. */
export async function startSQS(port = 0) {
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const { buildApp } = await import('fauxqs');
  const app = buildApp({ logger: false });
  const endpoint = await app.listen({ host: '127.0.0.1', port });
  return {
    url: `sqs://${CREDENTIALS}@us-east-1?endpoint=${endpoint}`,
    config: { endpoint, region: 'us-east-1', credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' } },
    stop: () => app.close(),
  };
}

/** A namespace that no other test uses, and the broker's URL with it and with `options`. */
export function freshNamespace(broker, options) {
  const namespace = `n${randomUUID().slice(0, 8)}`;
  const query = new URLSearchParams({ namespace, ...options });
  return { namespace, url: `${broker.url}${broker.url.includes('?') ? '&' : '?'}${query}` };
}

async function started(url, folder, server, ...others) {
  const stop = async () => {
    for (const each of [server, ...others]) await each.kill();
    await rm(folder, { recursive: true, force: true });
  };
  await server.start().catch((error) => stop().then(() => Promise.reject(error)));
  return { ...server, url, urlOf: (user) => url.replace('porter:', `${user}:`), stop };
}

/** Runs in a process group of its own, which is killed as a whole, at the latest when this process exits. */
function daemon(command, args, env, ready) {
  const path = find(command);
  if (!path) throw new Error(howToInstall(command));
  for (const name of ['SIGINT', 'SIGTERM']) {
    if (process.listenerCount(name) === 0) process.once(name, () => process.exit(1));
  }
  let child, exited;
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  const signal = () => isRunning() && process.kill(-child.pid, 'SIGKILL');
  return {
    async start() {
      let log = '';
      child = spawn(path, args, { env: { PATH: process.env.PATH, ...env }, cwd: tmpdir(), detached: true });
      for (const output of [child.stdout, child.stderr]) output.on('data', (text) => ready.test(log) || (log += text));
      exited = once(child, 'close');
      process.once('exit', signal);
      await until(() => ready.test(log) || !isRunning(), 100_000).catch(() => {});
      if (!ready.test(log)) throw new Error(`${command} did not start:\n${log}`);
    },
    async kill() {
      signal();
      await exited;
      process.off('exit', signal);
    },
  };
}
