import { CONNECT_TIMEOUT } from '../channel/connection.js';
import type { Envelope, Inbox, Link } from '../channel/link.js';
import { reasonOf, ServiceError, unavailable } from '../protocol/errors.js';
import { decodeText } from '../protocol/text.js';
import { LONGEST_TIMER } from '../runtime/deadlines.js';
import { loadPeer } from '../runtime/optional-peer.js';
import type { LambdaClientOptions } from './client.js';

/** @internal */
export interface FunctionTarget extends LambdaClientOptions {
  functionName: string;
  address: string;
}

const NEVER_CONNECTED = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN'];

/** A link on which each message is an invocation: synchronous for a call, asynchronous for a notification. @internal */
export async function dialFunction(target: FunctionTarget, inbox: Inbox): Promise<Link> {
  const { functionName, address, qualifier, region, endpoint, credentials, connectTimeout = CONNECT_TIMEOUT } = target;
  const sdk = await loadPeer('@aws-sdk/client-lambda', () => import('@aws-sdk/client-lambda'));
  // The SDK would hold the 51st call back until another has ended.
  const agent = { keepAlive: true, maxSockets: Infinity };
  const lambda = new sdk.LambdaClient({
    region,
    endpoint,
    credentials,
    // The SDK's retries would run a call again that may have run.
    maxAttempts: 1,
    requestHandler: { httpAgent: agent, httpsAgent: agent, connectionTimeout: Math.min(connectTimeout, LONGEST_TIMER) },
  });
  const running = new Map<number, AbortController>();

  async function invoke(text: string, { id, kind }: Envelope): Promise<void> {
    const controller = new AbortController();
    const command = new sdk.InvokeCommand({
      FunctionName: functionName,
      Qualifier: qualifier,
      InvocationType: kind === 'notification' ? 'Event' : 'RequestResponse',
      Payload: text,
    });
    running.set(id, controller);
    const output = await lambda.send(command, { abortSignal: controller.signal })
      .catch((error) => refused(id, error))
      .finally(() => running.get(id) === controller && running.delete(id));
    if (!output || kind === 'notification') return;
    const answer = decodeText(output.Payload ?? new Uint8Array());
    if (output.FunctionError) throw functionFailure(address, answer);
    inbox.receive(answer);
    // This reaches the call only if the answer did not end it.
    throw unavailable(address, `its answer is not JSON-RPC: ${answer.slice(0, 80)}`);
  }

  /** With a 4xx, such as a throttle, Lambda says that it did not start the function. */
  function refused(id: number, error: NodeJS.ErrnoException & { $metadata?: { httpStatusCode?: number } }): undefined {
    const status = error.$metadata?.httpStatusCode ?? 0;
    const reason = new Error(status ? `${error.name}: ${error.message}` : reasonOf(error), { cause: error });
    if (status === 413) throw new ServiceError(`${address} refused the call: ${reason.message}`, { type: 'too_large' });
    if (!(status >= 400 && status < 500) && !NEVER_CONNECTED.includes(error.code ?? '')) throw reason;
    inbox.undelivered(id, reason);
  }

  return {
    // Lambda cannot stop an invocation, so a cancellation only lets go of its request.
    send(text, envelope) {
      return envelope.kind === 'control' ? running.get(envelope.id)?.abort() : invoke(text, envelope);
    },
    close() {
      for (const controller of running.values()) controller.abort();
      lambda.destroy();
    },
  };
}

/** The function itself failed, outside any handler. Its own words stay in `cause`, as for any masked error. */
function functionFailure(address: string, report: string): ServiceError {
  const cause = new Error(report.slice(0, 2000));
  return /Sandbox\.Timedout|Task timed out/.test(report)
    ? new ServiceError(`${address} timed out`, { type: 'timeout', cause })
    : new ServiceError(`The function ${address} failed; see its log`, { type: 'internal', cause });
}
