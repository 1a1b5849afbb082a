import type { IncomingMessage, ServerResponse } from 'node:http';
import { MemoryBudget } from '../channel/memory-budget.js';
import { DescriptionCache } from '../client/description-cache.js';
import type { Client } from '../client/types.js';
import type { ApiDescription } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import { checkOptions, resolveLimits } from '../runtime/options.js';
import { foreignPage } from '../transports/http/cors.js';
import { isExposed } from '../transports/http/exposed.js';
import { type FastifyPlugin, fastifyPluginOf } from '../transports/http/fastify-plugin.js';
import { type FetchHandler, fetchHandlerOf, type MountOptions } from '../transports/http/fetch-handler.js';
import { sendJson } from '../transports/http/responses.js';
import { withRoutes } from './annotate.js';
import { malformedEncoding } from './form.js';
import type { RestOptions } from './options.js';
import { problemOf, sendProblem } from './problem.js';
import { corsOf, documentRoute, prepareRoutes } from './route-table.js';
import { type Api, RoutedCall } from './routed-call.js';
import { Router } from './router.js';
import { openApiText } from './served-openapi.js';

const NOTHING_HERE = new ServiceError('There is nothing at this path', { type: 'not_found' });

/** A REST API, for `node:http`, Connect, Express, `listenHTTP({ fallback })` or `lambdaHandler`. */
export interface RestHandler {
  /** A path that is not routed goes to `next`, or without one gets 404. */
  (request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** As `withRoutes`, with this API's routes. */
  annotate(description: ApiDescription): ApiDescription;
  /** The same API for a host of `Request` and `Response`. This `prefix` stands before the API's own. */
  fetchHandler(options?: MountOptions): FetchHandler;
  /** For Fastify: `app.register(api.fastify, { prefix: '/api' })`. */
  fastify: FastifyPlugin;
}

/** Serves the routed signals of a client's services, wherever those run. A mistake in the options throws at once. */
export function rest<Known>(client: Client<Known>, options: RestOptions): RestHandler {
  const services = client as unknown as Client;
  if (typeof services?.remote !== 'function') {
    throw new TypeError('rest takes a client first: server.services, or what Services() makes');
  }
  const routes = prepareRoutes(options);
  const document = documentRoute(options, routes);
  const router = new Router(document ? [...routes, document] : routes);
  const cors = corsOf(options.cors, options, []);
  const descriptions = new DescriptionCache((service, given) => services.describe(service, given));
  const limits = resolveLimits(options.limits);
  const api: Api = { services, options, limits, budget: new MemoryBudget(limits), descriptions };
  const refuse = (response: ServerResponse, error: unknown, status?: number): void => {
    if (!response.headersSent) sendProblem(response, problemOf(error, options, status));
  };

  function handle(request: IncomingMessage, response: ServerResponse, next?: () => void): void {
    const match = router.find(request.method!, request.url!);
    if (!match) return handleUnrouted(request, response, next);
    const { route } = match;
    if (route !== document && !isExposed(request, route)) return refuse(response, NOTHING_HERE, 404);
    if (!route.cors.allows(request)) return refuse(response, foreignPage(request), 403);
    route.cors.answer(request, response, route.method);
    if (route !== document) return new RoutedCall(api, match, request, response).start();
    openApiText(api, routes.filter((each) => isExposed(request, each)), request)
      .then((text) => sendJson(response, 200, text, options.compress))
      .catch((error) => refuse(response, error));
  }

  function handleUnrouted(request: IncomingMessage, response: ServerResponse, next?: () => void): void {
    const { method, url = '/', headers: { 'access-control-request-method': wanted } } = request;
    const [path] = url.split('?', 1);
    const isMalformed = !isDecodable(path);
    const allowed = router.methodsAt(isMalformed ? path.replaceAll('%', '%25') : path).join(', ');
    if (!allowed && next) return next();

    const preflighted = method === 'OPTIONS' && wanted ? router.find(wanted, path)?.route : undefined;
    if (preflighted && !preflighted.cors.allows(request)) return refuse(response, foreignPage(request), 403);
    if ((preflighted?.cors ?? cors).answer(request, response, wanted ?? '')) return;
    if (isMalformed) return refuse(response, malformedEncoding('path', path), 400);
    if (!allowed) return refuse(response, NOTHING_HERE, 404);
    response.setHeader('allow', allowed);
    if (method === 'OPTIONS') return void response.writeHead(204).end();
    refuse(response, new ServiceError(`This path takes ${allowed}, not ${method}`, { type: 'invalid_request' }), 405);
  }

  return Object.assign(handle, {
    annotate: (description: ApiDescription) => withRoutes(description, options),
    fetchHandler(mount: MountOptions = {}) {
      checkOptions('fetchHandler', mount, ['prefix']);
      return fetchHandlerOf(handle, mount.prefix, (_request, response) => refuse(response, NOTHING_HERE, 404));
    },
    fastify: fastifyPluginOf(handle),
  });
}

function isDecodable(path: string): boolean {
  try {
    decodeURIComponent(path);
    return true;
  } catch {
    return false;
  }
}
