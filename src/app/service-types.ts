/* eslint-disable @typescript-eslint/no-explicit-any -- a server's filters see the data of any signal */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ServerChannel } from '../channel/server-channel.js';
import type { ServicesOptions } from '../client/types.js';
import type { ProjectServices } from '../protocol/contract.js';
import type { ApiDescription } from '../protocol/description.js';
import type { Middleware } from '../runtime/middleware.js';
import type { Infer, SchemaLike } from '../schema/index.js';
import type { FilterOptions } from '../server/access/filter.js';
import type { Call } from '../server/declaring/call-types.js';
import type { PolicyRule } from '../server/declaring/rules.js';
import type { Setup } from '../server/declaring/scope-types.js';
import type { Explanation } from '../server/describing/explain.js';
import type { ServerOptions } from '../server/settings.js';
import type { EndpointOptions } from '../transports/http/endpoint.js';
import type { FastifyPlugin } from '../transports/http/fastify-plugin.js';
import type { FetchHandler, MountOptions } from '../transports/http/fetch-handler.js';
import type { HTTPServerOptions } from '../transports/http/server.js';
import type { TCPServerOptions } from '../transports/tcp/server.js';
import type { ExtraOf, Services } from './services.js';

/** The options of `Service`. */
export interface ServiceOptions extends ServerOptions {
  /** The options of `server.services`. Its `limits` and `onError` default to the server's. */
  services?: ServicesOptions;
}

/** How long running calls get to finish, in milliseconds, before they are aborted. Default: 10,000. */
export interface CloseOptions {
  timeout?: number;
}

/** A channel that a server is listening on. */
export interface Listening {
  /** Where a client finds it, without credentials. */
  readonly url: string;
  /** 0 for a channel that has none. */
  readonly port: number;
  /** Closes this channel as `server.close` does, and leaves the others open. */
  close(options?: CloseOptions): Promise<void>;
}

/** The JSON-RPC endpoint, for Express, Fastify or `node:http`. */
export interface HTTPHandler {
  (request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** For WebSocket: `httpServer.on('upgrade', handler.upgrade)`. */
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  /** For Fastify: `app.register(handler.fastify, { prefix: '/rpc' })`. */
  fastify: FastifyPlugin;
}

/** A server, which hosts any number of named services. */
export interface Service {
  /** Reaches every hosted service in-process, and whatever you connect on it. Handlers call through it. */
  readonly services: Services<ProjectServices>;

  /** Starts a service with `setup(s, ready, ...extra)`. Rejects, naming it, if it fails to. */
  add<Made extends Setup>(name: string, setup: Made, ...extra: ExtraOf<Made>): Promise<void>;
  /** Adds the setup modules in files or folders, each under its file's name, and resolves to the names. */
  load(paths: string | URL | readonly (string | URL)[], options?: { only?: readonly string[] }): Promise<string[]>;

  /** Wraps every call, `rpc.discover` and the served docs included. */
  use(middleware: Middleware): this;
  /** As `s.filter`, for every service. */
  filter(name: string, handler: (data: Record<string, any>, call: Call) => unknown, options?: FilterOptions): this;
  filter<const Data extends SchemaLike>(
    name: string,
    schema: Data,
    handler: (data: Infer<Data> & Record<string, any>, call: Call) => unknown,
    options?: FilterOptions,
  ): this;
  /** As `s.policy`, with names such as `orders.place` or `orders.*`. */
  policy(rules: readonly PolicyRule[]): this;
  /** As `s.vocabulary`, for every service. */
  vocabulary(words: Record<string, SchemaLike>): this;

  listenHTTP(options?: HTTPServerOptions): Promise<Listening>;
  listenTCP(options?: TCPServerOptions): Promise<Listening>;
  /** Listens on any channel, or on the one that a URL names. */
  listen(channel: ServerChannel | string): Promise<Listening>;
  httpHandler(options?: EndpointOptions): HTTPHandler;
  /** The same endpoint, without WebSocket, for a host of `Request` and `Response`. */
  fetchHandler(options?: EndpointOptions & MountOptions): FetchHandler;

  /** The OpenRPC document of the services that have started. */
  describe(): ApiDescription;
  /** For each signal and event, the steps that a call passes through. */
  explain(): Explanation[];
  /** Refuses new calls, lets running ones finish, aborts them at the timeout, and runs the `s.onClose` hooks. */
  close(options?: CloseOptions): Promise<void>;
}
