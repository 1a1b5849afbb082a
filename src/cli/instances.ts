import cluster, { type Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { note } from './output.js';

const STOP = 'signalyard:stop';
const FIRST_PAUSE = 250;
const LONGEST_PAUSE = 30_000;

/** In an instance, tells the supervisor that it is serving, and what to print about that. */
export function reportServing(banner: string): void {
  process.send!({ signalyardServing: banner });
}

/** In an instance, resolves when the supervisor wants it to finish its calls and end, or has died. */
export function stopMessage(): Promise<void> {
  const worker = cluster.worker!;
  return new Promise((resolve) => {
    process.on('message', (message) => message === STOP && resolve());
    worker.once('disconnect', () => {
      // Node ends an instance at once when its supervisor is gone, unless this says that the parting was meant.
      worker.exitedAfterDisconnect = true;
      resolve();
    });
  });
}

/** Keeps a number of processes running this same command. They share its ports. */
export class Instances {
  /** Each instance that is serving, with its banner. */
  readonly #serving = new Map<Worker, string>();
  #announced: string | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isStopping = false;

  /** `announce` gets the banner when all are serving, and again if it has changed. */
  constructor(private readonly count: number, private readonly announce: (banner: string) => unknown) {}

  /** Resolves to whether all have started. One that could not has said why. */
  start(): Promise<boolean> {
    return this.#inTurn(() => this.#fill());
  }

  /** Replaces the instances one at a time. Each leaves only once its successor serves, so broken code replaces none. */
  restart(): Promise<boolean> {
    return this.#inTurn(async () => {
      for (const old of [...this.#serving.keys()]) {
        if (!(await this.#add())) return false;
        await this.#retire(old);
      }
      return this.#fill();
    });
  }

  /** Lets every instance finish its calls and end. */
  async close(): Promise<void> {
    this.#isStopping = true;
    await Promise.all(Object.values(cluster.workers!).map((worker) => this.#retire(worker!)));
  }

  #inTurn(work: () => Promise<boolean>): Promise<boolean> {
    const outcome = this.#turn.then(work);
    this.#turn = outcome;
    return outcome;
  }

  async #fill(): Promise<boolean> {
    // One goes first, so that a mistake is reported once.
    if (this.#serving.size === 0 && !(await this.#add())) return false;
    const added = await Promise.all(Array.from({ length: this.count - this.#serving.size }, () => this.#add()));
    const banner = [...this.#serving.values()].at(-1);
    if (added.includes(false) || banner === undefined) return false;
    if (banner !== this.#announced) this.announce((this.#announced = banner));
    return true;
  }

  async #add(): Promise<boolean> {
    if (this.#isStopping) return false;
    const worker = cluster.fork();
    return new Promise((resolve) => {
      // Handing a connection to an instance that has just died is an error; its exit is dealt with below.
      worker.on('error', () => {});
      worker.on('message', (message) => {
        if (typeof message?.signalyardServing !== 'string') return;
        this.#serving.set(worker, message.signalyardServing);
        resolve(true);
      });
      worker.once('exit', (status, signal) => {
        resolve(false);
        if (!this.#serving.delete(worker) || this.#isStopping) return;
        note(`Instance ${worker.process.pid} ended (${signal ?? `status ${status}`}); starting another`);
        void this.#replace();
      });
    });
  }

  async #replace(): Promise<void> {
    // Even the first attempt waits, so that code which dies as soon as it serves cannot take a whole core.
    for (let pause = FIRST_PAUSE; !this.#isStopping; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      await sleep(pause);
      if (await this.#inTurn(() => this.#fill())) return;
    }
  }

  async #retire(worker: Worker): Promise<void> {
    const wasServing = this.#serving.delete(worker);
    if (worker.isDead()) return;
    await new Promise((resolve) => {
      worker.once('exit', resolve);
      // A message, because Windows has no signal that a process can answer gracefully.
      if (wasServing && worker.isConnected()) worker.send(STOP);
      else worker.process.kill();
    });
  }
}
