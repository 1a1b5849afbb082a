import { configFile, forgetVariables } from '../config-file.js';
import { stopSignal } from '../listening.js';
import { gather } from '../observing.js';
import { note, print } from '../output.js';
import { Instances, killInstances } from './instances.js';
import type { Settings } from './settings.js';
import { Split } from './split.js';
import { watchSources } from './watch.js';

/** Keeps the serving processes running until this one is told to stop. */
export async function supervise(settings: Settings): Promise<void> {
  const { flags: { split, watch }, instances, paths, places } = settings;
  forgetVariables();
  const endGathering = await gather(settings.wishes);
  const processes = split ? new Split(instances) : new Instances(instances, print);
  const restart = (done: string) => void processes.restart().then((isDone) => (
    note(isDone ? done : 'The new code did not start; what was running carries on')
  ));
  process.on('SIGHUP', () => restart('Restarted'));
  const sources = [...paths, places.routes, configFile()].filter((path) => typeof path === 'string');
  if (watch) watchSources(sources, () => restart('Reloaded'));

  const stop = stopSignal(killInstances);
  const hasStarted = await Promise.race([processes.start(), stop.then(() => true)]);
  if (!hasStarted && watch) note('Waiting for a change');
  if (hasStarted || watch) await stop;
  else process.exitCode = 1;
  await processes.close();
  endGathering?.();
}
