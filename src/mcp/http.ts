import type { IncomingMessage, ServerResponse } from 'node:http';
import { Account } from '../channel/memory-budget.js';
import type { Host, Peer } from '../channel/server-channel.js';
import { NO_SIGNALS } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import { parseMessage } from '../protocol/parse.js';
import { readBody } from '../transports/http/body.js';
import { Cors, foreignPage } from '../transports/http/cors.js';
import type { EndpointOptions, McpEndpoint } from '../transports/http/endpoint.js';
import { refuse } from '../transports/http/responses.js';
import { progressOf } from '../transports/sockets/congestion.js';
import { listenerClient } from './listener-client.js';
import { mcpServer, type Offer } from './server.js';

type Message = Record<string, unknown>;

const SESSION = 'mcp-session-id';
const MCP_HEADERS = ['mcp-protocol-version', 'mcp-method', 'mcp-name', SESSION];
const STATUSES: Record<string, number> = {
  parse_error: 400, invalid_request: 400, unauthorized: 401, forbidden: 403, too_large: 413, overloaded: 429,
  unavailable: 503, timeout: 504,
};
/** The request, its params and their `arguments` stand around the data. */
const WRAPPING = 3;

/** Serves one listener's `/mcp`. Each request stands alone, so any instance can take it. @internal */
export function serveMcp(offer: Offer, host: Host, listener: EndpointOptions): ReturnType<McpEndpoint['attach']> {
  const { headers = [], exposeHeaders = [] } = listener.cors ?? {};
  const cors = new Cors(
    { ...listener.cors, headers: [...headers, ...MCP_HEADERS], exposeHeaders: [...exposeHeaders, SESSION] },
    listener.trustProxy,
  );
  const running = new Map<string, AbortController>();

  async function serve(request: IncomingMessage, response: ServerResponse, traits: Partial<Peer>, body: unknown) {
    const message = messageIn(body, host);
    const leaving = new AbortController();
    if (response.destroyed) return;
    response.once('close', () => leaving.abort());

    // Revision 2025-11-25 cancels by a second request. Ids repeat between clients, so each is given a secret session.
    const session = request.headers[SESSION];
    const keyOf = (id: unknown) => JSON.stringify([session, id]);
    if (message.method === 'initialize') response.setHeader(SESSION, crypto.randomUUID());
    if (message.method === 'notifications/cancelled') running.get(keyOf(Object(message.params).requestId))?.abort();
    if (message.method === 'tools/call' && session) running.set(keyOf(message.id), leaving);

    const client = listenerClient(host, { ...traits, headers: request.headers });
    try {
      // Middleware that refuses a caller the description has refused it MCP, before the SDK sees anything.
      const description = message.id === undefined ? NO_SIGNALS : await client.describe('rpc', { detach: true });
      const caller = { client, describe: async () => description, isBehind: () => response.writableNeedDrain };
      const { fetch } = offer.sdk.createMcpHandler(() => mcpServer(offer, caller, description.info), {
        // There is no news to subscribe to, and an open stream would hold up a closing server.
        maxSubscriptions: 0,
      });
      if (leaving.signal.aborted) return void response.writeHead(202).end();
      await relay(await fetch(webRequest(request, leaving.signal), { parsedBody: message }), response);
    } finally {
      if (running.get(keyOf(message.id)) === leaving) running.delete(keyOf(message.id));
      await client.close();
    }
  }

  function fail(response: ServerResponse, thrown: unknown): void {
    const isKnown = thrown instanceof ServiceError;
    const error = isKnown ? thrown : new ServiceError('Internal error', { type: 'internal' });
    if (!isKnown) host.report(thrown);
    if (response.headersSent) return void response.destroy();
    if (error.type === 'unauthorized') response.setHeader('www-authenticate', 'Bearer');
    refuse(response, STATUSES[error.type] ?? 500, error);
  }

  return (request, response, traits) => {
    if (!cors.allows(request)) return refuse(response, 403, foreignPage(request));
    if (cors.answer(request, response, 'POST')) return;
    if (request.method !== 'POST') {
      const error = new ServiceError('Send MCP with POST', { type: 'invalid_request' });
      return refuse(response.setHeader('allow', 'POST'), 405, error);
    }
    const account = accountOf(response);
    response.once('close', () => host.budget.reserve(account, 0));
    readBody(request, host, {
      account,
      accept(body) {
        host.budget.reserve(account, 0);
        serve(request, response, traits, body).then(
          () => account.unsent > 0 && host.budget.watch(account),
          (error) => fail(response, error),
        );
      },
      refuse: (status, error) => refuse(response, status, error),
    });
  };
}

/** A body that is arriving, and an answer that its agent has not read, count towards the server's memory budget. */
function accountOf(response: ServerResponse): Account {
  return new Account({
    unsent: () => (response.destroyed ? 0 : response.writableLength),
    progress: () => progressOf(response.socket),
    cutOff: () => response.destroy(),
  });
}

function messageIn(body: unknown, { limits }: Host): Message {
  const message = typeof body === 'string' ? parseMessage(body, limits, WRAPPING) : body;
  if (isRecord(message)) return message;
  throw new ServiceError('Send one MCP message at a time, as a JSON object', { type: 'invalid_request' });
}

/** The SDK reads only these headers, and the body is given to it apart. */
function webRequest({ headers }: IncomingMessage, signal: AbortSignal): Request {
  const read = Object.entries(headers).filter(([name]) => /^(accept$|content-type$|mcp-)/.test(name));
  return new Request('http://localhost/mcp', { method: 'POST', headers: read as [string, string][], signal });
}

/** It never waits for a slow reader: there is one answer, and progress is dropped while the reader is behind. */
async function relay({ status, headers, body }: Response, response: ServerResponse): Promise<void> {
  response.writeHead(status, Object.fromEntries([...headers].filter(([name]) => name !== 'connection')));
  for await (const chunk of body ?? []) response.write(chunk);
  response.end();
}
