import cluster, { type Worker } from 'node:cluster';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { waitAtMost } from '../../runtime/tick.js';
import { note } from '../output.js';

const STOP = 'signalyard:stop';
const ASKING = 'signalyard:asking to stop';
const SIGNAL_LAG = 50;
const FIRST_PAUSE = 250;
const LONGEST_PAUSE = 30_000;
/** Well over the ten seconds that running calls get, so that `onClose` hooks have time too. */
const LONGEST_STOP = 60_000;

/** In an instance, tells the supervisor that it is serving, and what to print about that. */
export function reportServing(banner: string): void {
  process.send!({ signalyardServing: banner });
}

/** In an instance, leaves it to the supervisor when to stop. */
export function askToStop(): void {
  if (process.connected) process.send!(ASKING);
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

/** In a supervisor, ends every instance at once, even one that is too busy to hear a message. */
export function killInstances(): void {
  for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill('SIGKILL');
}

/** Keeps a number of processes running this same command. They share its ports. */
export class Instances {
  /** Each instance that is serving, with its banner. */
  readonly #serving = new Map<Worker, string>();
  readonly #running = new Set<Worker>();
  #announced: string | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isStopping = false;

  /** `announce` gets the banner when all are serving, and again if it has changed. */
  constructor(
    private readonly count: number,
    private readonly announce: (banner: string) => unknown,
    private readonly launch: () => Worker = () => cluster.fork(),
  ) {}

  get serving(): Worker[] {
    return [...this.#serving.keys()];
  }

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

  /** From now on no instance starts, and none stops before `close`. */
  freeze(): void {
    this.#isStopping = true;
  }

  /** Lets every instance finish its calls and end. */
  async close(): Promise<void> {
    this.freeze();
    await Promise.all([...this.#running].map((worker) => this.#retire(worker)));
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
    const worker = this.launch();
    this.#running.add(worker);
    return new Promise((resolve) => {
      // Handing a connection to an instance that has just died is an error; its exit is dealt with below.
      worker.on('error', () => {});
      worker.on('message', (message) => {
        // The same SIGINT or SIGTERM may be about to reach the supervisor, which then stops all instances in order.
        if (message === ASKING) setTimeout(() => this.#isStopping || worker.send(STOP), SIGNAL_LAG);
        if (typeof message?.signalyardServing !== 'string') return;
        // An instance that got SIGTERM just as it began to serve only asks to stop, so it has to be told.
        if (this.#isStopping) worker.send(STOP);
        this.#serving.set(worker, message.signalyardServing);
        resolve(true);
      });
      worker.once('exit', (status, signal) => {
        this.#running.delete(worker);
        void lastWords(worker).then(() => resolve(false));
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
    const lastResort = setTimeout(() => {
      note(`Instance ${worker.process.pid} did not stop within a minute; killing it`);
      worker.process.kill('SIGKILL');
    }, LONGEST_STOP);
    await new Promise((resolve) => {
      worker.once('exit', resolve);
      // A message, because Windows has no signal that a process can answer gracefully.
      if (wasServing && worker.isConnected()) worker.send(STOP);
      else worker.process.kill();
    });
    clearTimeout(lastResort);
    await lastWords(worker);
  }
}

/** Waits for the output of a process that has ended, if it passes through this one. */
async function lastWords({ process: { stdout, stderr } }: Worker): Promise<void> {
  // A process that it started may hold the pipes open.
  await waitAtMost(500, Promise.allSettled([stdout, stderr].map((pipe) => pipe && finished(pipe))));
}
