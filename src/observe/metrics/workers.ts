import cluster, { type Worker } from 'node:cluster';
import { waitAtMost } from '../../runtime/tick.js';
import { onReport, type Uplink } from '../reports.js';
import type { Reading } from './meter.js';

const READ = 'signalyard:read metrics';
/** Milliseconds that a scrape waits for a busy process. */
const PATIENCE = 2000;

/** In a supervised process: answers the supervisor, and tells it now that there is something to ask for. */
export function offerReadings(read: () => Promise<Reading>, uplink: Uplink): Promise<void> {
  const report = async () => uplink.send({ reading: await read() });
  process.on('message', (message) => message === READ && void report());
  return report();
}

/** In a supervisor: gives what asks every process for its metrics. One that is slow is shown as it last was. */
export function readerOfWorkers(): () => Promise<Reading[]> {
  const latest = new Map<Worker, Reading>();
  const asked = new Map<Worker, { answered: Promise<void>; resolve(): void }>();
  const settle = (worker: Worker): void => {
    asked.get(worker)?.resolve();
    asked.delete(worker);
  };
  onReport(({ reading }, worker) => {
    if (!reading || worker.isDead()) return;
    latest.set(worker, reading);
    settle(worker);
  });
  cluster.on('exit', (worker) => {
    latest.delete(worker);
    settle(worker);
  });

  const ask = (worker: Worker): Promise<void> => {
    if (!asked.has(worker)) {
      let resolve!: () => void;
      asked.set(worker, { answered: new Promise((done) => (resolve = done)), resolve });
      worker.send(READ, (error) => error && settle(worker));
    }
    return asked.get(worker)!.answered;
  };
  return async () => {
    await waitAtMost(PATIENCE, Promise.all([...latest.keys()].map(ask)));
    return [...latest.values()];
  };
}
