import cluster, { type Worker } from 'node:cluster';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { oneLine, print } from '../output.js';
import { Instances } from './instances.js';
import { type Group, TASK, type Task } from './layout.js';
import { settle } from './settling.js';

/** Keeps a process running for each group of services, and a gateway in front. They talk over Unix sockets. */
export class Split {
  /** Only this user can open it, so nobody gets round the gateway. */
  readonly #folder = mkdtempSync(join(tmpdir(), 'signalyard-'));
  readonly #gateway: Instances;
  /** By socket. Each instance has its own, so that calls are balanced one by one. */
  readonly #backends = new Map<string, Instances>();
  readonly #numbers = new Map<string, number>();
  #groups: Group[] = [];
  #surveyor: Worker | undefined;
  #banner = '';
  #announced = '';
  #turn: Promise<unknown> = Promise.resolve();
  #isStopping = false;

  constructor(private readonly count: number) {
    if (process.platform === 'win32') throw new Error('--split needs Unix sockets, which Node lacks on Windows');
    process.on('exit', () => rmSync(this.#folder, { recursive: true, force: true }));
    cluster.setupPrimary({ silent: true });
    const launch = () => this.#launch('gateway', { kind: 'gateway', groups: this.#groups, sockets: this.#sockets });
    this.#gateway = new Instances(count, (banner) => (this.#banner = banner), launch);
  }

  /** Resolves to whether all have started. One that could not has said why. */
  start(): Promise<boolean> {
    return this.restart();
  }

  /** Looks for the services anew, and replaces each process once its successor serves. */
  restart(): Promise<boolean> {
    const outcome = this.#turn.then(() => this.#renew());
    this.#turn = outcome;
    return outcome;
  }

  /** The gateway goes first, since the calls that it is finishing need the others. */
  async close(): Promise<void> {
    this.#isStopping = true;
    this.#surveyor?.process.kill();
    for (const backend of this.#backends.values()) backend.freeze();
    await this.#gateway.close();
    await settle([...this.#backends.values()].flatMap((backend) => backend.serving));
    await Promise.all([...this.#backends.values()].map((backend) => backend.close()));
  }

  get #sockets(): string[][] {
    return this.#groups.map(({ name, forwards }) => Array.from({ length: this.count }, (_, instance) => {
      // A socket's path must be short, and a name may be anything.
      const key = JSON.stringify([name, forwards.length > 0, instance]);
      if (!this.#numbers.has(key)) this.#numbers.set(key, this.#numbers.size);
      return join(this.#folder, `${this.#numbers.get(key)}.sock`);
    }));
  }

  async #renew(): Promise<boolean> {
    const groups = this.#isStopping ? undefined : await this.#survey();
    if (!groups || this.#isStopping) return false;
    this.#groups = groups;
    const wanted = this.#sockets;
    // A group's instances take turns, so that a mistake is reported once and some always serve.
    const renewGroup = async (sockets: string[]): Promise<boolean> => {
      for (const socket of sockets) if (this.#isStopping || !(await this.#backendAt(socket).restart())) return false;
      return true;
    };
    const outcomes = await Promise.all([this.#gateway.restart(), ...wanted.map(renewGroup)]);
    if (outcomes.includes(false)) return false;

    const gone = [...this.#backends].filter(([socket]) => !wanted.flat().includes(socket));
    await Promise.all(gone.map(([socket, backend]) => backend.close().then(() => this.#backends.delete(socket))));
    if (this.#banner !== this.#announced) await print((this.#announced = this.#banner));
    return true;
  }

  /** Users' modules are loaded in a process that ends, so that this one stays clean and sees their changes. */
  #survey(): Promise<Group[] | undefined> {
    const worker = (this.#surveyor = this.#launch('', { kind: 'survey' }));
    return new Promise((resolve) => {
      worker.on('message', (message) => message?.signalyardGroups && resolve(message.signalyardGroups));
      worker.process.once('close', () => resolve(undefined));
    });
  }

  #backendAt(socket: string): Instances {
    let name = '';
    let task: Task | undefined;
    const launch = (): Worker => {
      const sockets = this.#sockets;
      const group = sockets.findIndex((paths) => paths.includes(socket));
      // A group that is on its way out keeps the task that it had.
      if (group >= 0) {
        const instance = sockets[group].indexOf(socket);
        name = this.#groups[group].name + (this.count > 1 ? `.${instance + 1}` : '');
        task = { kind: 'backend', groups: this.#groups, sockets, group, instance };
      }
      return this.#launch(name, task!);
    };
    if (!this.#backends.has(socket)) this.#backends.set(socket, new Instances(1, () => {}, launch));
    return this.#backends.get(socket)!;
  }

  #launch(name: string, task: Task): Worker {
    const worker = cluster.fork({ [TASK]: JSON.stringify(task) });
    const prefix = name && `[${oneLine(name)}] `;
    // What modules print as they load would be shown twice.
    if (task.kind === 'survey') worker.process.stdout!.resume();
    else relay(worker.process.stdout!, process.stdout, prefix);
    relay(worker.process.stderr!, process.stderr, prefix);
    return worker;
  }
}

/** A line of JSON stays as it is, for the program that reads it. */
function relay(input: Readable, output: NodeJS.WriteStream, prefix: string): void {
  createInterface({ input, crlfDelay: Infinity })
    .on('line', (line) => output.write(`${/^\{".*\}$/.test(line) ? '' : prefix}${line}\n`));
}
