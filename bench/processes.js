import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';

/** Forks a script that sends one message when it is ready, and one in answer to each `ask`. */
export async function forkWorker(script, args, execArgv = []) {
  const child = fork(new URL(script, import.meta.url), args, { execArgv });
  const died = once(child, 'exit').then(([status]) => Promise.reject(new Error(`${args} ended with status ${status}`)));
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0].answer;
  await answer();
  return { ask: (...command) => child.send(command) && answer(), stop: () => child.kill('SIGKILL') };
}

/** Starts a contender's server, if it has one, and its client. `key` is as in `signalyard.tcp guarded`. */
export async function startContender(key, setting) {
  const [name, mode = 'bare'] = key.split(' ');
  const workers = [];
  const start = async (which = name) => workers[workers.push(await forkWorker('worker.js', [which, mode])) - 1];
  const server = await start();
  const { isServing, behind } = await server.ask('traits');
  const backend = behind && await (await start(`${name.split('.')[0]}.${behind}`)).ask('serve', setting);
  const address = await server.ask('serve', { ...setting, backend });
  const client = isServing ? await start() : server;
  await client.ask('connect', address);
  return { key, address, server, client, stop: () => workers.forEach((each) => each.stop()) };
}

/** Starts a NATS server on a free loopback port. Resolves to nothing if none is installed. */
export function startNats() {
  const child = spawn('nats-server', ['--addr', '127.0.0.1', '--port', '-1']);
  const stop = () => child.kill();
  process.on('exit', stop);
  return new Promise((resolve) => {
    child.on('error', () => resolve(undefined));
    child.stderr.on('data', (text) => {
      const address = /client connections on (\S+)/.exec(text)?.[1];
      if (address) resolve({ natsUrl: `nats://${address}`, stop });
    });
  });
}
