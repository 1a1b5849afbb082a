import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { renderSite } from '../app/render-site.js';
import type { DocsOptions } from '../description/site-options.js';
import type { Service } from '../app/service-types.js';
import type { Host } from '../channel/server-channel.js';
import type { ApiDescription } from '../protocol/description.js';
import { checkOptions } from '../runtime/options.js';
import { Cors, type CorsOptions } from '../transports/http/cors.js';
import { Endpoint } from '../transports/http/endpoint.js';
import { answerDirect, isDirect } from './direct.js';
import { answerHttp } from './gateway.js';
import { isHttpEvent } from './http-event.js';
import { lambdaHost, withinTime } from './invocation-time.js';
import { isSqsBatch, sqsBatches } from './sqs-batch.js';

/** What a function serves to API Gateway or at its URL. Direct invocations need no option. */
export interface LambdaOptions {
  /** A REST API, as `rest` makes it. */
  rest?: {
    (request: IncomingMessage, response: ServerResponse): unknown;
    annotate?(description: ApiDescription): ApiDescription;
  };
  /** Take JSON-RPC by HTTP, which reaches every signal, routed or not. Default: only if there is no `rest`. */
  jsonRpc?: boolean;
  /** Which web pages on other origins may send JSON-RPC. A REST API has an option of its own. */
  cors?: CorsOptions;
  /** Serve the API docs at `/docs`. It needs `jsonRpc`. */
  docs?: boolean | DocsOptions;
  /** An `sqs://` URL whose query sets `namespace`, `eventField`, `attempts` and the like for SQS batches. */
  sqs?: string;
}

/** What is read of Lambda's context. */
export interface LambdaContext {
  getRemainingTimeInMillis?(): number;
}

/** What a Lambda function exports. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- what it resolves to depends on the event
export type LambdaHandler = (event: unknown, context?: LambdaContext) => Promise<any>;

/** The ways into the server. */
interface Opened {
  host: Host;
  http: RequestListener;
}

/**
 * Makes the handler of an AWS Lambda function. It takes JSON-RPC by direct invocation, HTTP from API Gateway or a
 * function URL, and SQS batches. Calls end within the invocation's time. Any other event is thrown back, so that it is
 * not lost.
 */
export function lambdaHandler(server: Service, options: LambdaOptions = {}): LambdaHandler {
  if (typeof server?.listen !== 'function') throw new TypeError('lambdaHandler takes a server, as Service() makes it');
  checkOptions('lambdaHandler', options, ['rest', 'jsonRpc', 'cors', 'docs', 'sqs']);
  const { rest, jsonRpc = !rest, cors, docs } = options;
  if (!jsonRpc && (cors || docs)) throw new TypeError('lambdaHandler takes cors and docs only with jsonRpc: true');
  void new Cors(cors);
  const answerBatch = sqsBatches(options.sqs);
  // On the first invocation, so that services may be added after this call.
  let opening: Promise<Opened> | undefined;

  return async (event, context) => {
    const { host, http } = await (opening ??= open(server, { rest, jsonRpc, cors, docs }));
    return withinTime(context?.getRemainingTimeInMillis?.() ?? Infinity, () => {
      if (isDirect(event)) return answerDirect(host, event);
      if (isHttpEvent(event)) return answerHttp(http, event);
      if (isSqsBatch(event)) return answerBatch(host, event.Records);
      const members = Object.keys(Object(event)).slice(0, 10).join(', ') || 'none';
      throw new TypeError(`This event is of no kind that lambdaHandler takes. Its members: ${members}`);
    });
  };
}

async function open(server: Service, options: LambdaOptions): Promise<Opened> {
  let host!: Host;
  await server.listen({
    listen(given) {
      host = lambdaHost(given);
      return { url: 'lambda:', close() {} };
    },
  });
  return { host, http: listenerFor(host, options) };
}

function listenerFor(host: Host, { rest, jsonRpc, cors, docs }: LambdaOptions): RequestListener {
  if (!jsonRpc) return rest ?? ((_request, response) => response.writeHead(404).end());
  const endpoint = new Endpoint(host, { cors, docs }, renderSite, rest?.annotate?.bind(rest));
  return (request, response) => endpoint.handle(request, response, rest && (() => void rest(request, response)));
}
