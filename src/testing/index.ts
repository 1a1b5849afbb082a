import { randomUUID } from 'node:crypto';
import { type ClientChannel, Service, Services } from '../index.js';
import { checkOptions } from '../runtime/options.js';
import { waitAtMost } from '../runtime/tick.js';
import { callChecks } from './call-checks.js';
import { type Ability, type Check, MESSAGE_BYTES } from './check.js';
import { specimen, Witness } from './specimen.js';
import { valueChecks } from './value-checks.js';

export type { Ability };

/** A server channel and a client channel that belong together. */
export interface ChannelPair {
  /** Makes `server` listen, and returns a channel to it, or its URL. The suite closes both. */
  connect(server: Service): ClientChannel | string | Promise<ClientChannel | string>;
  /** What the pair cannot do, each with the reason. */
  cannot?: Partial<Record<Ability, string>>;
}

/** One test of the conformance suite, for any test runner. */
export interface ConformanceTest {
  title: string;
  /** The pair's reason for not running it. */
  skip?: string;
  /** Rejects if the pair fails it. */
  run(): Promise<void>;
}

const ABILITIES = ['pushes', 'cancellation', 'disconnection', 'unavailability', 'events'];
const PATIENCE = 30_000;

/** The tests that every channel pair must pass. Each has a server and a client of its own. */
export function conformance(pair: ChannelPair): ConformanceTest[] {
  const { cannot = {} } = pair;
  checkOptions('cannot', cannot, ABILITIES);
  if (!Object.values(cannot).every((reason) => typeof reason === 'string' && reason !== '')) {
    throw new TypeError('Each thing that a pair cannot do needs a reason');
  }
  return [...valueChecks, ...callChecks].map((check) => (
    { title: check.title, skip: check.needs && cannot[check.needs], run: () => run(check, pair) }));
}

async function run(check: Check, pair: ChannelPair): Promise<void> {
  const witness = new Witness();
  const limits = { messageBytes: MESSAGE_BYTES };
  const server = Service({ limits, onError: (error) => witness.errors.push(error) });
  const services = Services({ limits, name: 'conformance' });
  const name = `specimen-${randomUUID().slice(0, 8)}`;
  let hasPassed = false;
  try {
    await server.add(name, specimen, witness);
    const handle = services.connect(name, await pair.connect(server));
    const running = check.run({ server, services, name, specimen: handle, witness });
    await waitAtMost(PATIENCE, running.then(() => (hasPassed = true)));
    if (!hasPassed) throw new Error(`It hung. The handlers had noted: ${witness.notes.join(', ') || 'nothing'}`);
  } finally {
    await services.close();
    await server.close({ timeout: 1000 });
  }
}
