import { randomUUID } from 'node:crypto';
import { type ClientChannel, Service, Services } from '../index.js';
import { checkOptions, positive } from '../runtime/options.js';
import { waitAtMost } from '../runtime/tick.js';
import { callChecks } from './call-checks.js';
import { type Ability, type Check, MESSAGE_BYTES } from './check.js';
import { contextChecks } from './context-checks.js';
import { lifetimeChecks } from './lifetime-checks.js';
import { Resources } from './resources.js';
import { specimen, Witness } from './specimen.js';
import { valueChecks } from './value-checks.js';

export { type Deliveries, deliverTwice, type DeliverTwiceOptions } from './deliver-twice.js';
export { storeConformance } from './store-suite.js';
export type { Ability };

/** A server channel and a client channel that belong together. */
export interface ChannelPair {
  /** Makes `server` listen, and returns a channel to it, or its URL. The suite closes both. */
  connect(server: Service): ClientChannel | string | Promise<ClientChannel | string>;
  /** What the pair cannot do, each with the reason. */
  cannot?: Partial<Record<Ability, string>>;
  /** Milliseconds that the pair gets to let go of everything after each test. Default: 15,000. */
  cleanupTimeout?: number;
}

/** One test of the conformance suite, for any test runner. */
export interface ConformanceTest {
  title: string;
  /** The pair's reason for not running it. */
  skip?: string;
  /** Rejects if the pair fails it. */
  run(): Promise<void>;
}

const ABILITIES = ['pushes', 'cancellation', 'disconnection', 'unavailability', 'events', 'cleanup'];
const CHECKS = [...valueChecks, ...callChecks, ...contextChecks, ...lifetimeChecks];
const PATIENCE = 30_000;
const CLEANUP_TIMEOUT = 15_000;

/** The tests that every channel pair must pass. Each has a server and a client of its own. */
export function conformance(pair: ChannelPair): ConformanceTest[] {
  const { cannot = {} } = pair;
  const cleanupTimeout = positive('cleanupTimeout', pair.cleanupTimeout ?? CLEANUP_TIMEOUT);
  checkOptions('cannot', cannot, ABILITIES);
  if (!Object.values(cannot).every((reason) => typeof reason === 'string' && reason !== '')) {
    throw new TypeError('Each thing that a pair cannot do needs a reason');
  }
  return CHECKS.map((check) => (
    { title: check.title, skip: check.needs && cannot[check.needs], run: () => run(check, pair, cleanupTimeout) }));
}

async function run(check: Check, pair: ChannelPair, cleanupTimeout: number): Promise<void> {
  const witness = new Witness();
  const limits = { messageBytes: MESSAGE_BYTES };
  const server = Service({
    limits,
    onError: (error) => witness.errors.push(error),
    services: { forwardMeta: ['authorization'] },
  });
  const services = Services({ limits, name: 'conformance' });
  const name = `specimen-${randomUUID().slice(0, 8)}`;
  const resources = new Resources();
  // What `connect` starts besides listening, such as a broker or a proxy, is the test's own.
  const { listen } = server;
  server.listen = (channel) => resources.track(() => listen(channel));
  try {
    await server.add(name, specimen, witness);
    const channel = await pair.connect(server);
    await resources.track(async () => {
      const bench = { server, services, name, specimen: services.connect(name, channel), witness, resources };
      if (!await endsWithin(PATIENCE, check.run(bench))) {
        throw new Error(`It hung. The handlers had noted: ${witness.notes.join(', ') || 'nothing'}`);
      }
      await services.close();
      witness.note('release all');
      // A server closes before its timeout only if every call has given its place back.
      if (!await endsWithin(cleanupTimeout, server.close({ timeout: cleanupTimeout + 1000 }))) {
        throw new Error('The server did not close: a call is still in flight, or the listener does not drain or close');
      }
    });
    if (!pair.cannot?.cleanup) await resources.assertReleased(cleanupTimeout);
  } finally {
    resources.stop();
    await services.close();
    await waitAtMost(cleanupTimeout, server.close({ timeout: 1000 }));
  }
}

async function endsWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  let hasEnded = false;
  await waitAtMost(milliseconds, work.then(() => (hasEnded = true)));
  return hasEnded;
}
