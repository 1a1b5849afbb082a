import { LocalServiceClient } from 'signalyard';
import * as browser from '../../dist/src/browser.js';
import { client, host } from '../support/hosting.js';

const urlOf = async (listening) => (await listening).url;

/** A server that hosts nothing, and hands the calls for `locker` on to `url`. */
export async function gatewayTo(t, url, options) {
  const { server, errors } = await host(t, {}, options);
  server.services.connect('locker', url);
  return { server, errors, url: await urlOf(server.listenHTTP({ expose: ['locker.*'] })) };
}

const TARGETS = {
  'in-process': (_t, server) => LocalServiceClient(server),
  tcp: (_t, server) => urlOf(server.listenTCP()),
  http: (_t, server) => urlOf(server.listenHTTP()),
  ws: async (_t, server) => (await urlOf(server.listenHTTP())).replace('http', 'ws'),
  fetch: (_t, server) => urlOf(server.listenHTTP()),
  gateway: async (t, server) => urlOf(gatewayTo(t, await urlOf(server.listenTCP()))),
};

/** Each way by which a file can travel, as a name and a function that connects to a server's `locker`. */
export const WAYS = Object.entries(TARGETS).map(([name, target]) => [name, async (t, server, options) => {
  const services = name === 'fetch' ? browser.Services(options) : client(t, options);
  return { services, handle: services.connect('locker', await target(t, server)) };
}]);
