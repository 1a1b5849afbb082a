import type { Command } from 'commander';
import type { Config } from '../app/define-config.js';
import type { Listening, Service } from '../app/service-types.js';
import { ACTIVITY, ACTIVITY_FILE } from '../description/site-options.js';
import type { Wishes } from '../observe/gatherer.js';
import type { Observation } from '../observe/observe.js';
import { port } from './arguments.js';
import { listensForHTTP, type Places } from './listening.js';

export interface ObserveFlags {
  dev?: boolean;
  log?: boolean;
  metrics?: number;
  host?: string;
}

export function withObserveOptions(command: Command): Command {
  return command
    .option('--dev', 'add an Activity page to the docs, which shows calls as they happen, on loopback only')
    .option('--no-dev', 'leave it out, whatever the config says')
    .option('--log', 'write a line for each call: text on a terminal, and JSON elsewhere')
    .option('--no-log', 'write none, whatever the config says')
    .option('--metrics <port>', 'serve Prometheus metrics at /metrics on this port', port);
}

/** What is to be observed, by the flags and the config together. Nothing, if no call need be. */
export function wishesOf(
  flags: ObserveFlags,
  config: Config,
  places: Places,
  refuse: (why: string) => never,
): Wishes | undefined {
  const { dev = config.dev ?? false, log = config.log ?? false } = flags;
  const { metrics: chosen = config.metrics?.port, host = config.metrics?.host } = flags;
  const metrics = chosen === undefined ? undefined : { port: chosen, host };
  const hasDocs = Boolean(places.http.docs) && listensForHTTP(places);
  if (flags.dev && !hasDocs) refuse('--dev adds a page to the docs site, so it needs an HTTP port with docs');
  return (dev && hasDocs) || log || metrics ? { dev: dev && hasDocs, log, metrics } : undefined;
}

/** For a supervisor, before it starts any process. Resolves to what ends the gathering. */
export async function gather(wishes: Wishes | undefined): Promise<(() => void) | undefined> {
  return wishes && (await import('../observe/observe.js')).gatherFromWorkers(wishes);
}

/** For a serving process, before its server gets any middleware. */
export async function observe(
  server: Service,
  name: string,
  wishes: Wishes | undefined,
  isSupervised: boolean,
): Promise<Observation | undefined> {
  return wishes && (await import('../observe/observe.js')).observe(server, name, wishes, isSupervised);
}

/** The same places, with the Activity page in their docs. */
export function withActivity(places: Places, observation: Observation | undefined): Places {
  const { docs } = places.http;
  if (!docs || !observation?.activity) return places;
  const withPage = { ...docs === true ? {} : docs, [ACTIVITY]: observation.activity };
  return { ...places, http: { ...places.http, docs: withPage } };
}

/** The banner's lines for the Activity page and the metrics. */
export function rowsOf(observation: Observation | undefined, channels: Listening[]): string[][] {
  const web = channels.find(({ url }) => /^https?:/.test(url))?.url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//localhost:');
  return [
    ...web && observation?.activity ? [['Activity', `${web}/docs/${ACTIVITY_FILE}.html`]] : [],
    ...observation?.metricsUrl ? [['Metrics', observation.metricsUrl]] : [],
  ];
}
