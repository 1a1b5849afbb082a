import type { ClientChannel } from '../channel/client-channel.js';
import type { ServerChannel } from '../channel/server-channel.js';
import type { HTTPServerOptions } from '../transports/http/server.js';
import type { TCPServerOptions } from '../transports/tcp/server.js';
import type { Service, ServiceOptions } from './service-types.js';

/** What `signalyard.config.ts` exports as its default. Paths are relative to that file, and flags win over it. */
export interface Config {
  /** Setup modules, or folders of them. */
  services?: string | readonly string[];
  /** The options of `Service`. */
  server?: ServiceOptions;
  /** Adds middleware, filters and policy before any service starts. Under `--split`, each service's process runs it. */
  configure?(server: Service): unknown;
  /** The options of `listenHTTP`. Default port: 7001. */
  http?: Omit<HTTPServerOptions, 'docs' | 'mcp'> & {
    /** A REST API on this port: a routes file, or the options of `rest`. */
    routes?: string | { routes: readonly object[]; [option: string]: unknown };
  };
  /** The options of `listenTCP`. Default port: 7002. */
  tcp?: TCPServerOptions;
  /** More places to listen, such as a broker. */
  listen?: readonly (string | ServerChannel)[];
  /** Where the services are that this project does not host, by name. */
  connect?: Readonly<Record<string, string | ClientChannel>>;
  /** The registry to announce the services in, and to find others in. `true` is the one in `package.json`. */
  registry?: string | boolean;
  /** The address to announce. Default: the TCP one, or else the first. */
  advertise?: string;
  /** The settings of the docs site, or `false` to serve none. */
  docs?: HTTPServerOptions['docs'];
  /** The signals to offer agents at `/mcp`, as in `['catalog.*']`, or the options of `mcp`. */
  mcp?: readonly string[] | { tools: readonly string[]; timeout?: number };
  /** How many processes to run; under `--split`, of each kind. */
  instances?: number;
  /** Services that share a process under `--split`, by a name for the logs. */
  groups?: Readonly<Record<string, readonly string[]>>;
  /** Add the Activity page to the docs site. It shows calls with their data, on loopback only. */
  dev?: boolean;
  /** Write a line for each call: text on a terminal, and JSON elsewhere. */
  log?: boolean;
  /** Where to serve Prometheus metrics, at `/metrics`. Default host: loopback. */
  metrics?: { port: number; host?: string };
  /** Text to print once all is serving. `url` is the first address. */
  banner?(url: string): string;
}

/** Gives a config its type. The command checks it. */
export function defineConfig(config: Config): Config {
  return config;
}
