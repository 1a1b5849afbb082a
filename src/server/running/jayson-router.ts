import type Jayson from 'jayson';
import { ServiceError } from '../../protocol/errors.js';
import { type Id, isRecord, type Request } from '../../protocol/messages.js';
import loadJayson from './load-jayson.cjs';
import type { Reply } from './reply.js';
import type { ServerSession } from './session.js';

interface Arrival {
  session: ServerSession;
  request: Request;
  reply: Reply;
}

let jayson: typeof Jayson;
let router: Jayson.Server | undefined;

/** jayson takes as long to load as half of this package, and in-process calls seldom need it. @internal */
export function loadRouter(): Jayson.Server {
  if (router) return router;
  jayson = loadJayson() as typeof Jayson;
  const [call, hello, control] = [methodFor('call'), methodFor('hello'), methodFor('control')];
  return (router = new jayson.Server({}, {
    router: (name) => (name === 'rpc.hello' ? hello : isControl(name) ? control : call),
  }));
}

function isControl(method: string): boolean {
  return method.startsWith('rpc.') && ['rpc.cancel', 'rpc.pull', 'rpc.pong', 'rpc.read', 'rpc.chunk'].includes(method);
}

/** The session writes its own answers, because jayson's would take `id: null` for a notification. */
function methodFor(kind: 'call' | 'hello' | 'control'): Jayson.Method {
  const handler = (_params: unknown, { session, request, reply }: Arrival) => session[kind](request, reply);
  return new jayson.Method(handler as never, { useContext: true });
}

/** Has jayson check one parsed message and route it to `session`, or refuse it with the standard error. */
export function route(message: unknown, session: ServerSession, reply: Reply): void {
  // jayson would parse a string again and take an array for a batch. Here both are invalid requests.
  const request = (isRecord(message) ? message : {}) as unknown as Request;
  loadRouter().call(request as never, { session, request, reply }, (failure) => {
    const { code, message: title } = (failure as Jayson.JSONRPCVersionTwoResponseWithError).error;
    reply.refusal(new ServiceError(`${title}: ${faultOf(message)}`, { code }), isId(request.id) ? request.id : null);
  });
}

/** Whether `route` will answer it. */
export function isAnswered(message: unknown): boolean {
  loadRouter();
  return !jayson.Utils.Request.isValidVersionTwoRequest(message as never) || (message as Request).id !== undefined;
}

function isId(id: unknown): id is Id {
  return typeof id === 'string' || typeof id === 'number';
}

function faultOf(message: unknown): string {
  if (!isRecord(message)) return 'a request is an object';
  if (message.jsonrpc !== '2.0') return '"jsonrpc" must be "2.0"';
  if (typeof message.method !== 'string') return '"method" must be a string';
  if (message.id != null && !isId(message.id)) return '"id" must be a string, a number or null';
  return '"params" must be an object or an array';
}
