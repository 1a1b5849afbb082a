import type { Config } from '../../app/define-config.js';
import type { ClientChannel } from '../../channel/client-channel.js';
import type { McpOptions } from '../../mcp/index.js';
import type { Wishes } from '../../observe/gatherer.js';
import { missing, pair } from '../arguments.js';
import { loadConfig, mcpOptionsOf } from '../config-file.js';
import { type ListenFlags, listensForHTTP, type Places, placesOf, USUAL_HTTP } from '../listening.js';
import { type ObserveFlags, wishesOf } from '../observing.js';

export interface ServeFlags extends ListenFlags, ObserveFlags {
  only?: string[];
  gateway?: boolean;
  split?: boolean;
  connect?: string[];
  registry?: string | true;
  advertise?: string;
  instances?: number;
  watch?: boolean;
  mcp?: string[];
}

/** What `serve` is to do, by the flags and the config together. */
export interface Settings {
  flags: ServeFlags;
  config: Config;
  paths: string[];
  places: Places;
  connect: Map<string, string | ClientChannel>;
  registry: string | true | undefined;
  advertise: string | undefined;
  instances: number;
  mcp: McpOptions | undefined;
  /** The first process hosts nothing, and keeps others running. */
  isSupervised: boolean;
  /** What is to be seen of the calls, if anything. */
  wishes: Wishes | undefined;
}

/** `refuse` ends the command for a mistake in its use. */
export async function settingsOf(
  given: string[],
  flags: ServeFlags,
  refuse: (why: string) => never,
): Promise<Settings> {
  const config = await loadConfig();
  const { only, gateway, split, watch, instances = config.instances, advertise = config.advertise } = flags;
  const registry = flags.registry ?? (config.registry || undefined);
  const paths = given.length > 0 ? given : [config.services ?? []].flat();
  const places = placesOf(flags, config, USUAL_HTTP);

  if (paths.length === 0 && !places.http.expose && !places.tcp.expose) throw missing('paths');
  if (flags.advertise && !registry) refuse('--advertise needs --registry');
  if (gateway && (only || split)) refuse('--gateway hosts nothing, so it takes neither --only nor --split');
  if (flags.mcp && !listensForHTTP(places)) refuse('--mcp needs an HTTP port: add --http PORT');
  if (split && registry) refuse('--split is for one machine; with a registry, start each process with --only');
  if (split && paths.length === 0) refuse('--split needs services to host');

  // One file may say where every service is, and each machine which of them it hosts.
  const elsewhere = Object.entries(config.connect ?? {}).filter(([name]) => !only?.includes(name));
  const connect = new Map([...elsewhere, ...(flags.connect ?? []).flatMap(connectionsIn)]);
  const isSupervised = Boolean(split || watch || flags.instances || (instances && instances > 1));
  const wishes = wishesOf(flags, config, places, refuse);
  const mcp = flags.mcp ? { ...mcpOptionsOf(config), tools: flags.mcp } : mcpOptionsOf(config);
  return {
    flags, config, paths, places, connect, registry, advertise, instances: instances ?? 1, isSupervised, wishes, mcp,
  };
}

function connectionsIn(text: string): [service: string, url: string][] {
  const [services, url] = pair(text, '--connect NAME=URL, as in stock=tcp://localhost:7002');
  return services.split(',').map((name) => [name.trim(), url]);
}
