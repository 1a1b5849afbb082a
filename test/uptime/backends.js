import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Services } from 'signalyard';

export const SCHEMES = ['tcp', 'http', 'ws'];

export const outcome = (call) => call.then(() => 'ok', (error) => error.type);

/** How often each value occurs. */
export function tally(values) {
  const counts = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

/** Runs `backend.js`, or another `program` like it, in a heap of 256 MB until `t` is torn down. */
export async function startBackend(t, name = 'only', options = {}, program = new URL('backend.js', import.meta.url)) {
  const execArgv = ['--max-old-space-size=256'];
  const child = fork(program, [name, JSON.stringify(options)], { execArgv });
  const exited = once(child, 'exit');
  // A frozen one would not notice that this process has ended.
  const kill = () => child.kill('SIGKILL');
  process.setMaxListeners(100).once('exit', kill);
  t.teardown(() => {
    process.off('exit', kill);
    kill();
  });
  const [ports] = await Promise.race([once(child, 'message'), exited]);
  if (typeof ports !== 'object' || !ports) throw new Error('A backend failed to start');
  const url = (scheme) => `${scheme}://127.0.0.1:${ports[scheme]}`;
  return {
    child,
    exited,
    ports,
    url,
    /** Asks as another client, by a new connection. */
    async counts() {
      const services = Services();
      return services.connect('work', url('tcp')).counts().finally(() => services.close());
    },
  };
}
