import type { Socket } from 'node:net';
import type { ClientChannel } from '../channel/client-channel.js';
import { ClientCore } from '../client/client-core.js';
import { outboundCaller } from '../client/services.js';
import { factory, type Factory } from '../runtime/factory.js';
import { checkOptions } from '../runtime/options.js';
import type { Setup } from '../server/declaring/scope-types.js';
import { explain } from '../server/describing/explain.js';
import { ServerCore } from '../server/server-core.js';
import { SERVER_OPTIONS } from '../server/settings.js';
import { Endpoint, ENDPOINT_OPTIONS, type EndpointOptions } from '../transports/http/endpoint.js';
import { fastifyPluginOf } from '../transports/http/fastify-plugin.js';
import { type FetchHandler, fetchHandlerOf, type MountOptions } from '../transports/http/fetch-handler.js';
import { localChannel, LocalListener } from '../transports/local/link.js';
import { gatewayOver } from './gateway/gateway.js';
import { LOCAL_CHANNEL } from './local-client.js';
import { renderSite } from './render-site.js';
import type { CloseOptions, HTTPHandler, Service as Server, ServiceOptions } from './service-types.js';
import { servicesOn } from './services.js';
import { clientFor, httpServer, serverFor, tcpServer } from './urls.js';

/** A server, which hosts any number of named services. */
export type Service = Server;

/** Under this key a server has the function that resolves when no call or event is running. @internal */
export const IDLE = Symbol('idle');

/** Makes a server. */
export const Service: Factory<[options?: ServiceOptions], Service> = factory((options = {}) => {
  checkOptions('Service', options, [...SERVER_OPTIONS, 'services']);
  const client = new ClientCore({ limits: options.limits, onError: options.onError, ...options.services }, clientFor);
  const core = new ServerCore(options, outboundCaller(() => client), gatewayOver(client));
  const { rules } = core.catalog;
  const local = core.open((host) => new LocalListener(host));
  const connect = (): ClientChannel => localChannel(() => local);
  const home = (client.home = { channel: connect(), publishers: new Set<ClientChannel>() });

  const add = async (name: string, setup: Setup, extra: unknown[], file?: string): Promise<void> => {
    const start = core.admit(name, setup, extra, file);
    client.connect(name, home.channel);
    await start();
  };
  const chained = <Args extends unknown[]>(declare: (...args: Args) => void) => (...args: Args): Service => {
    declare(...args);
    return server;
  };

  const server: Service = {
    services: servicesOn(client),
    add: (name, setup, ...extra) => add(name, setup, extra),
    async load(paths, { only } = {}) {
      const { findSetups } = await import('../files/setups.js');
      const found = await findSetups([paths].flat(), only);
      await Promise.all(found.map(({ name, setup, file }) => add(name, setup as Setup, [], file)));
      return found.map(({ name }) => name);
    },
    use: chained((middleware) => rules.use(middleware)),
    filter: chained((name: string, ...rest: unknown[]) => rules.addFilter(name, ...rest)),
    policy: chained((policy) => core.addPolicy(policy)),
    vocabulary: chained((words) => rules.addWords(words)),
    listenHTTP: async (given = {}) => server.listen(await httpServer(given)),
    listenTCP: async (given = {}) => server.listen(await tcpServer(given)),
    async listen(channel) {
      const { url, port = 0, publisher, close } = await core.listen(
        typeof channel === 'string' ? await serverFor(channel) : channel);
      if (publisher) home.publishers.add(publisher);
      return {
        url,
        port,
        async close(given) {
          await close(timeoutOf(given));
          if (publisher) home.publishers.delete(publisher);
        },
      };
    },
    httpHandler: (given = {}) => httpHandler(core, given),
    fetchHandler: (given = {}) => fetchHandler(core, given),
    describe() {
      core.verify();
      return structuredClone(core.describe());
    },
    explain() {
      core.verify();
      return explain(core.catalog);
    },
    async close(given) {
      await core.close(timeoutOf(given));
      await client.close();
    },
  };
  return Object.defineProperties(server, { [LOCAL_CHANNEL]: { value: connect }, [IDLE]: { value: () => core.idle() } });
});

function httpHandler(core: ServerCore, options: EndpointOptions): HTTPHandler {
  checkOptions('httpHandler', options, ENDPOINT_OPTIONS);
  const endpoint = openEndpoint(core, options);
  const handler: HTTPHandler = (request, response, next) => endpoint.handle(request, response, next);
  handler.upgrade = (request, socket, head) => endpoint.upgrade(request, socket as Socket, head);
  handler.fastify = fastifyPluginOf(handler);
  return handler;
}

function fetchHandler(core: ServerCore, options: EndpointOptions & MountOptions): FetchHandler {
  checkOptions('fetchHandler', options, [...ENDPOINT_OPTIONS, 'prefix']);
  const endpoint = openEndpoint(core, options);
  return fetchHandlerOf((request, response) => endpoint.handle(request, response), options.prefix);
}

function openEndpoint(core: ServerCore, options: EndpointOptions): Endpoint {
  return core.open((host) => {
    const endpoint = new Endpoint(host, options, renderSite);
    return { url: 'http:', endpoint, close: () => endpoint.close() };
  }).endpoint;
}

function timeoutOf(options: CloseOptions = {}): number | undefined {
  checkOptions('close', options, ['timeout']);
  return options.timeout;
}
