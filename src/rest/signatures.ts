import { changeNotices } from '../channel/call-table.js';
import { DESCRIBE_TIMEOUT, FRESH_FOR } from '../client/description-cache.js';
import type { Client } from '../client/types.js';
import { branchesOf } from '../description/branches.js';
import { type ApiDescription, inputSchema } from '../protocol/description.js';
import { type ServiceError, timedOut } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { now } from '../runtime/deadlines.js';
import { NO_SIGNALS } from './annotate.js';
import type { PreparedRoute } from './route-table.js';
import { Shape } from './shape.js';

/** What a route has to know of its signal. */
export interface Signature {
  readonly input: Shape;
  /** The data need not be an object of fields. */
  readonly isWhole: boolean;
  readonly streams: boolean;
  /** The result is base64 text that stands for bytes. */
  readonly isBinary: boolean;
}

interface Lesson {
  readonly description: ApiDescription;
  readonly signatures: Map<string, Signature>;
  at: number;
  revision: number;
}

/** The longest that a request waits for a newer description. */
const PATIENCE = 1000;
const PASSING_FAILURES = ['unavailable', 'timeout', 'overloaded', 'cancelled'];
const UNKNOWN: Signature = { input: new Shape([], NO_SIGNALS), isWhole: true, streams: false, isBinary: false };

/** Learns the signatures of signals from the descriptions of their services. @internal */
export class Signatures {
  readonly #services: Pick<Client, 'describe'>;
  readonly #lessons = new Map<string, Lesson>();
  readonly #asking = new Map<string, Promise<Lesson | undefined>>();

  constructor(services: Pick<Client, 'describe'>) {
    this.#services = services;
  }

  /** Undefined if the service has to be asked first. */
  known({ service, signal }: PreparedRoute): Signature | undefined {
    const lesson = this.#lessons.get(service);
    if (lesson?.revision !== changeNotices.count || now() - lesson.at > FRESH_FOR) return undefined;
    return signatureIn(lesson, service, signal);
  }

  /**
   * Asks as the request's sender. Senders share a question only if they would get the same answer. The wait ends at
   * the route's timeout, or well before if an older answer will do.
   */
  async learn({ service, signal, timeout = Infinity }: PreparedRoute, meta: Meta | undefined): Promise<Signature> {
    const key = JSON.stringify([service, meta]);
    if (!this.#asking.has(key)) this.#asking.set(key, this.#ask(service, meta).finally(() => this.#asking.delete(key)));
    const older = this.#lessons.get(service);
    let timer: NodeJS.Timeout | undefined;
    const lesson = await new Promise<Lesson | undefined>((resolve, reject) => {
      this.#asking.get(key)!.then(resolve, reject);
      if (older) timer = setTimeout(resolve, Math.min(timeout / 2, PATIENCE), older);
      else if (timeout < DESCRIBE_TIMEOUT) timer = setTimeout(() => reject(timedOut(`${service}.${signal}`)), timeout);
    }).finally(() => clearTimeout(timer));
    return lesson ? signatureIn(lesson, service, signal) : UNKNOWN;
  }

  async #ask(service: string, meta: Meta | undefined): Promise<Lesson | undefined> {
    let lesson: Lesson | undefined;
    try {
      const description = await this.#services.describe(service, { meta, detach: true, timeout: DESCRIBE_TIMEOUT });
      if (Array.isArray(description?.methods)) lesson = { description, signatures: new Map(), at: 0, revision: 0 };
    } catch (error) {
      lesson = this.#lessons.get(service);
      if (!lesson && PASSING_FAILURES.includes((error as ServiceError)?.type)) throw error;
    }
    // A service that will not describe itself may still take the call.
    if (!lesson) return undefined;
    this.#lessons.set(service, Object.assign(lesson, { at: now(), revision: changeNotices.count }));
    return lesson;
  }
}

function signatureIn({ description, signatures }: Lesson, service: string, signal: string): Signature {
  return signatures.get(signal) ?? signatures.set(signal, read(description, service, signal)).get(signal)!;
}

/** A plain server names its methods without the service. */
function read(description: ApiDescription, service: string, name: string): Signature {
  const named = (wanted: string) => description.methods.find((method) => method.name === wanted);
  const signal = named(`${service}.${name}`) ?? named(name);
  if (!signal) return UNKNOWN;
  return {
    input: new Shape([inputSchema(signal)], description),
    isWhole: signal['x-whole'] === true,
    streams: signal['x-stream'] === true,
    isBinary: branchesOf([signal.result?.schema], description).some((branch) => branch.contentEncoding === 'base64'),
  };
}
