import cluster from 'node:cluster';
import type { Service } from '../app/service-types.js';
import type { ActivitySource } from '../description/site-options.js';
import type { ApiDescription } from '../protocol/description.js';
import { refusalUnlessLocal } from './activity/loopback.js';
import { secretFieldsOf } from './activity/secret-fields.js';
import { type Addresses, openGatherer, type Wishes } from './gatherer.js';
import { offerReadings, readerOfWorkers } from './metrics/workers.js';
import { recorder } from './recorder.js';
import { directUplink, onReport, SupervisorUplink } from './reports.js';

/** One serving process's part in being observed. */
export interface Observation {
  metricsUrl: string | undefined;
  /** What a docs site needs in order to have the Activity page. */
  activity: ActivitySource | undefined;
  /** To be called when the services have been loaded. */
  loaded(): void;
  /** To be called when the server has closed. */
  close(): Promise<void>;
}

/** The variable in which a supervisor tells its processes what it gathers, and where it listens. */
const GATHERING = 'SIGNALYARD_GATHERING';

/** In a supervisor, before it starts any process: gathers for them all. Resolves to what ends that. */
export async function gatherFromWorkers(wishes: Wishes): Promise<() => void> {
  const gatherer = await openGatherer(wishes, readerOfWorkers());
  onReport(gatherer.take);
  cluster.on('disconnect', (worker) => gatherer.lose(worker.process.pid!));
  process.env[GATHERING] = JSON.stringify([wishes, gatherer.addresses]);
  return gatherer.close;
}

/**
 * Adds the middleware that observes a server, which must come before any other. A supervised process does as its
 * supervisor wishes: it may have read a newer config, but the supervisor's ports are open already.
 */
export async function observe(server: Service, name: string, own: Wishes, isSupervised: boolean): Promise<Observation> {
  const told = process.env[GATHERING] ?? '[{}, {}]';
  const [wishes, given]: [Wishes, Addresses] = isSupervised ? JSON.parse(told) : [own, {}];
  delete process.env[GATHERING];
  const meter = wishes.metrics && await (await import('./metrics/meter.js')).openMeter(name);
  const gatherer = isSupervised ? undefined : await openGatherer(wishes, async () => [await meter!.read()]);
  const uplink = gatherer ? directUplink(gatherer.take) : new SupervisorUplink();
  const { feed, metrics: metricsUrl } = gatherer?.addresses ?? given;

  if (wishes.dev || wishes.log) {
    const record = recorder(name, wishes.dev, (span) => uplink.add(span));
    server.use(record);
    if (wishes.dev) server.services.use(record);
  }
  if (meter) {
    server.use(meter.middleware);
    server.services.use(meter.middleware);
    if (isSupervised) await offerReadings(meter.read, uplink);
  }

  const onDescription = (api: ApiDescription): void => void uplink.send({ secrets: secretFieldsOf(api) });
  return {
    metricsUrl,
    activity: feed ? { feed, onDescription, refusalOf: refusalUnlessLocal } : undefined,
    loaded: () => feed && onDescription(server.describe()),
    async close() {
      await uplink.flush();
      gatherer?.close();
    },
  };
}
