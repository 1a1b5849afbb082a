import { once } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { parseUrl } from '../../channel/address.js';
import type { ClientChannel } from '../../channel/client-channel.js';
import type { ChannelOptions, Inbox, Link } from '../../channel/link.js';
import { LinkChannel } from '../../channel/link-channel.js';
import { ServiceError } from '../../protocol/errors.js';
import { fromWireError } from '../../protocol/messages.js';
import { factory } from '../../runtime/factory.js';
import { checkOptions } from '../../runtime/options.js';
import { waitAtMost } from '../../runtime/tick.js';
import { proxyFor, tunnel } from '../http/proxy.js';
import { statusError } from '../http/status-error.js';
import { sendPaced } from '../sockets/congestion.js';
import { gatherWrites } from '../sockets/gather-writes.js';
import { readFrame, socketOptions, TOO_BIG } from './frames.js';
import { loadWs } from './load-ws.js';

/** The options of `WebSocketClient`. */
export interface WebSocketClientOptions extends ChannelOptions {
  /** Sent with the opening request. */
  headers?: Record<string, string>;
  /** `ca` for a private authority, and `key` and `cert` for mutual TLS. */
  tls?: ConnectionOptions;
  /** A forward proxy's URL, or `env` for what `https_proxy`, `http_proxy` and `no_proxy` say. Default: none. */
  proxy?: string | URL;
}

const CLOSE_TIMEOUT = 1000;

/** A channel over WebSocket, to a server's HTTP port. URLs start with `ws://` or `wss://`. */
export const WebSocketClient = factory((address: string | URL, options: WebSocketClientOptions = {}): ClientChannel => {
  checkOptions('WebSocketClient', options, ['plain', 'connectTimeout', 'headers', 'tls', 'proxy']);
  const url = parseUrl(address, ...(options.tls ? ['wss'] : ['ws', 'wss']));
  const proxy = proxyFor(url, options.proxy);
  return new LinkChannel({
    address: addressOf(url),
    plain: options.plain,
    replaceable: true,
    connectTimeout: options.connectTimeout,
    dial: (inbox) => dial(url, proxy, options, inbox),
  });
});

async function dial(url: URL, proxy: URL | undefined, options: WebSocketClientOptions, inbox: Inbox): Promise<Link> {
  const { headers, tls } = options;
  const { WebSocket } = await loadWs();
  inbox.abandoned.throwIfAborted();
  const tunnelled = proxy && await tunnel(proxy, url, tls, inbox.abandoned);
  const route = tunnelled ? { createConnection: () => tunnelled } : tls as object;
  // The timer of the calls' deadlines holds the process open for as long as it has to be.
  const finishRequest = (request: ClientRequest) => request.on('socket', (opening) => opening.unref()).end();
  const peer = new WebSocket(url, { ...socketOptions(inbox.limits), headers, finishRequest, ...route });
  let socket: Socket;
  inbox.abandoned.addEventListener('abort', () => peer.terminate());
  peer.on('upgrade', (response) => (socket = response.socket.setKeepAlive(true, 30_000).unref()));
  peer.on('unexpected-response', async (_request, response) => inbox.closed(await refusalIn(response, url)));
  peer.on('message', (bytes: Buffer) => readFrame(bytes, inbox.limits, inbox));
  peer.on('error', (error: NodeJS.ErrnoException) => (
    inbox.closed(error.code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH' ? farTooLarge() : error)));
  peer.on('close', (code) => inbox.closed(code === TOO_BIG ? farTooLarge() : undefined));
  await once(peer, 'open');
  return {
    send: (text, envelope) => sendPaced(socket, envelope, inbox.limits, () => {
      gatherWrites(socket);
      peer.send(text);
    }),
    async close() {
      if (peer.readyState === peer.CLOSED) return;
      peer.close();
      await waitAtMost(CLOSE_TIMEOUT, once(peer, 'close').catch(() => {}));
      peer.terminate();
    },
  };
}

function addressOf(url: URL): string {
  return url.origin + url.pathname.replace(/^\/$/, '');
}

/** Our server says why it will not open a WebSocket, in one small piece. Of any other, the status has to do. */
async function refusalIn(response: IncomingMessage, url: URL): Promise<ServiceError> {
  try {
    const { value } = await response[Symbol.asyncIterator]().next();
    const { jsonrpc, error } = JSON.parse(value);
    if (jsonrpc) return fromWireError(error);
  } catch {
    // It is not JSON-RPC.
  }
  const { statusCode, statusMessage = '', headers } = response;
  return statusError(addressOf(url), statusCode!, statusMessage, headers['retry-after']);
}

function farTooLarge(): ServiceError {
  const message = 'The connection was closed for a message far over the limit (limits.messageBytes)';
  return new ServiceError(message, { type: 'too_large', data: { limit: 'messageBytes' } });
}
