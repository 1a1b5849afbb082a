// OpenTelemetry's RPC and messaging conventions, as of 1.45. They have been renamed before, so every name stands here.

export const ATTRIBUTES = {
  system: 'rpc.system.name',
  version: 'jsonrpc.protocol.version',
  method: 'rpc.method',
  originalMethod: 'rpc.method_original',
  statusCode: 'rpc.status_code',
  /** The name until 1.44, which release 0.1 gave and its users' queries ask for. */
  formerStatusCode: 'rpc.response.status_code',
  errorType: 'error.type',
  clientAddress: 'client.address',
  messagingSystem: 'messaging.system.name',
  operationName: 'messaging.operation.name',
  operationType: 'messaging.operation.type',
  destination: 'messaging.destination.name',
  messageId: 'messaging.message.id',
};

export const SYSTEM = 'jsonrpc';
export const MESSAGING_SYSTEM = 'signalyard';
/** What each side does with an event. */
export const OPERATIONS = { client: 'send', server: 'process' };
/** Stands for a method that the server does not have, so that callers cannot make up new time series. */
export const OTHER_METHOD = '_OTHER';

export const DURATIONS = { client: 'rpc.client.call.duration', server: 'rpc.server.call.duration' };
export const DURATION_UNIT = 's';
export const DURATION_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

// The conventions have no names for these.
export const IN_FLIGHT = { client: 'signalyard.client.calls_in_flight', server: 'signalyard.server.calls_in_flight' };
export const REFUSALS = 'signalyard.server.refusals';
export const RETRIES = 'signalyard.client.retries';
export const EVENT_LAG = 'signalyard.event.lag';
export const LAG_BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300, 900, 3600];
