import type { Command } from 'commander';
import type { Listening, Service } from '../app/service-types.js';
import { hostOf, parseUrl } from '../channel/address.js';
import type { HTTPServerOptions } from '../transports/http/server.js';
import { port, repeated } from './arguments.js';
import { note, oneLine, print } from './output.js';

/** Where a command that hosts services is told to listen. */
export interface ListenFlags {
  http?: number;
  tcp?: number;
  host?: string;
  listen?: string[];
  cors?: string[];
  docs: boolean;
}

/** What takes the HTTP requests for other paths. */
export type Fallback = HTTPServerOptions['fallback'];

/** Told no other place, the command listens as if given `--<usual> <usualPort>`. */
export function withListenOptions(command: Command, usual: 'http' | 'tcp', usualPort: number): Command {
  return command
    .addHelpText('after', `\nWithout --http, --tcp or --listen, it is --${usual} ${usualPort}. Port 0 picks one.`)
    .option('--http <port>', 'listen for HTTP and WebSocket', port)
    .option('--tcp <port>', 'listen for TCP', port)
    .option('--host <host>', 'the address for --http and --tcp (default: loopback)')
    .option('--listen <url>', 'listen on a socket or a broker; may be repeated', repeated)
    .option('--cors <origin>', 'let web pages of this origin call; may be repeated', repeated)
    .option('--no-docs', 'do not serve the API docs at /docs')
    .hook('preAction', () => {
      const { http, tcp, listen } = command.opts<ListenFlags>();
      if ((http ?? tcp ?? listen) === undefined) command.setOptionValue(usual, usualPort);
    });
}

export function listensForHTTP({ http, listen: urls = [] }: ListenFlags): boolean {
  return http !== undefined || urls.some(isHTTP);
}

function isHTTP(url: string): boolean {
  return /^http:/i.test(url);
}

/** Listens, says where, and closes the server when the process is told to stop. */
export async function serveUntilStopped(
  server: Service,
  heading: string,
  flags: ListenFlags,
  fallback?: Fallback,
): Promise<void> {
  try {
    const channels = await listen(server, flags, fallback);
    await Promise.all([stopSignal(), print(banner(heading, channels, flags))]);
  } finally {
    await server.close();
  }
}

/** Listens wherever the flags say. */
export async function listen(server: Service, flags: ListenFlags, fallback?: Fallback): Promise<Listening[]> {
  const { http, tcp, host, docs, cors: origins } = flags;
  const web = { docs, fallback, cors: origins && { origins } };
  const channels: Listening[] = [];
  if (http !== undefined) channels.push(await server.listenHTTP({ ...web, port: http, host }));
  if (tcp !== undefined) channels.push(await server.listenTCP({ port: tcp, host }));
  for (const given of flags.listen ?? []) {
    const url = isHTTP(given) ? parseUrl(given, 'http') : undefined;
    const place = url && { host: hostOf(url), port: Number(url.port || 80) };
    channels.push(await (place ? server.listenHTTP({ ...web, ...place }) : server.listen(given)));
  }
  return channels;
}

/** A heading, and under it each address on a line of its own. */
export function banner(heading: string, channels: Listening[], { docs }: ListenFlags): string {
  const rows = channels.map(({ url }) => [url.split(':')[0].toUpperCase(), url]);
  const web = rows.find(([kind]) => kind === 'HTTP');
  if (web && docs) rows.push(['Docs', `${web[1]}/docs/`]);
  return [oneLine(heading), ...rows.map(([kind, url]) => `  ${kind.padEnd(5)} ${url}`), ''].join('\n');
}

/** Resolves at the first SIGINT or SIGTERM. A second SIGINT ends the process at once. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    process.on('SIGTERM', () => resolve());
    process.once('SIGINT', () => {
      resolve();
      process.once('SIGINT', () => {
        note('Stopped without waiting for running calls');
        process.exit(130);
      });
    });
  });
}
