export { Service } from './app/service.js';
// A user's declaration files refer to the interface behind `Service`, so it needs a name here too.
export type { CloseOptions, HTTPHandler, Listening, Service as Server, ServiceOptions } from './app/service-types.js';
export { type Config, defineConfig } from './app/define-config.js';
export type { Call, EventCall } from './server/declaring/call-types.js';
export type { Explanation } from './server/describing/explain.js';
export { guard } from './server/access/guard.js';
export type { Guard, GuardOptions } from './server/access/guard-types.js';
export { memoryStore } from './server/once/memory-store.js';
export type { OnceOptions } from './server/once/options.js';
export type { OnceClaim, OnceRecord, OnceStore } from './server/once/store.js';
export type { FileSource, ReceivedFile } from './schema/index.js';
export type { CookieOptions, Cookies } from './server/running/cookies.js';
export type { Transactions } from './server/once/transactions.js';
export type { PolicyRule } from './server/declaring/rules.js';
export type { Scope, Setup } from './server/declaring/scope-types.js';
export type { SignalOptions } from './server/declaring/signal-types.js';
export { state } from './server/declaring/state.js';
export { steps } from './server/declaring/steps.js';

export { Services } from './app/services.js';
export { ChainError, type ChainStep } from './client/chain.js';
export type { Invoke } from './client/invoke.js';
export type { Job } from './client/jobs.js';
export type { ServicesOptions } from './client/types.js';
export { isErrorOf } from './client/declared-errors.js';
export type { RetryOptions } from './client/retries.js';
export type {
  AnyContract, AnyServices, Caller, CallOptions, EmitOptions, ErrorOf, Handle, HandleSignal, Project,
} from './protocol/contract.js';
export type { Items } from './protocol/call-options.js';
export type { Head, Meta, Trace } from './protocol/messages.js';

export { schema, ValidationError } from './schema/index.js';
export type { Builders, Infer, InferInput, Issue, ObjectSchema, Schema, SchemaLike } from './schema/index.js';

export type { ApiDescription, JsonSchema } from './protocol/description.js';
export { ServiceError } from './protocol/errors.js';
export type { Limits } from './protocol/limits.js';
export { match, pattern, type Pattern } from './protocol/pattern.js';

export type { CallInfo, Certificate, Middleware, Source } from './runtime/middleware.js';
export { bearerToken } from './middleware/bearer-token.js';
export { callLogger } from './middleware/call-logger.js';

export { RoundRobinClient } from './client/balancing/round-robin.js';
export { DNSClient, type DNSClientOptions } from './app/dns-client.js';
export { LocalServiceClient } from './app/local-client.js';
export { HTTPClient, type HTTPClientOptions } from './transports/http/client.js';
export type { CorsOptions } from './transports/http/cors.js';
export type { FetchHandler } from './transports/http/fetch-handler.js';
export type { HTTPServerOptions } from './transports/http/server.js';
export { StreamClient } from './transports/stream/client.js';
export { StreamServer } from './transports/stream/server.js';
export { TCPClient, type TCPClientOptions } from './transports/tcp/client.js';
export type { TCPServerOptions } from './transports/tcp/server.js';
export { WebSocketClient, type WebSocketClientOptions } from './transports/websocket/client.js';
export { HTTPRoundRobinClient } from './app/urls.js';

export { Channel } from './channel/channel.js';
export type { ClientChannel } from './channel/client-channel.js';
export type { ChannelDefinition, Envelope, Inbox, Link } from './channel/link.js';
export type { Host, Listener, Peer, ServerChannel, Session } from './channel/server-channel.js';
