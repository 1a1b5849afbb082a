import type { ClientCore } from '../../client/client-core.js';
import { EVENT } from '../../client/outgoing.js';
import { type Open, readStream } from '../../client/read-stream.js';
import { subscribe } from '../../client/subscribe.js';
import {
  type CallOptions, COOKIE, FORWARDED_FOR, FORWARDING, type Forwarding, STACK,
} from '../../protocol/call-options.js';
import { ServiceError } from '../../protocol/errors.js';
import { type Identity, isRecord } from '../../protocol/messages.js';
import { now } from '../../runtime/deadlines.js';
import { HeldFile } from '../../runtime/files.js';
import { type FileSource, isFileSource } from '../../schema/types/file.js';
import { withoutAddress } from '../../server/access/exposure.js';
import { givenKey } from '../../server/once/keys.js';
import { cookieHeaderOf, relayHead } from '../../server/running/cookies.js';
import { prepareDownload, sharesResponse } from '../../server/running/file-steps.js';
import type { Invocation } from '../../server/running/invocation.js';
import { attempt, type Outcome } from '../../server/running/step.js';
import { streamItems } from '../../server/running/stream.js';

/** The latest caller, as backends see it. While that stays the same object, a link need not repeat it. */
let latest: Identity = {};

/** Hands a call on to the service that it is for, and ends `outcome` as that does. */
export function forward(
  client: ClientCore,
  service: string,
  data: unknown,
  invocation: Invocation,
  outcome: Outcome,
): void {
  const fail = (error: unknown) => outcome.fail(error instanceof ServiceError ? withoutAddress(error, service) : error);
  const failSent = (error: unknown) => {
    if (error instanceof ServiceError && error.mayHaveRun === false) invocation.runs--;
    fail(error);
  };
  const succeed = (result: unknown) => {
    if (!isFileSource(result)) return outcome.succeed(result);
    attempt(() => relayFile(result, invocation), (sent) => outcome.succeed(sent), { fail });
  };
  const prepare = () => (invocation.event ? optionsIfHeard(client, service, invocation) : optionsFor(client, invocation));
  attempt(prepare, (options) => {
    if (!options) return outcome.succeed(null);
    invocation.runs++;
    attempt(() => send(client, service, data, options, invocation), succeed, { fail: failSent });
  }, { fail });
}

/** An event that is exposed by name must not reach the backend's handler for all others. */
async function optionsIfHeard(client: ClientCore, service: string, invocation: Invocation) {
  const { exposure, event, meta } = invocation;
  if (!exposure!.offers(`${service}.*`)) {
    const { 'x-events': events = [] } = await client.descriptions.of(service, meta);
    if (!events.some((each) => each.service === service && each.name === event!.name)) return undefined;
  }
  return optionsFor(client, invocation);
}

function send(client: ClientCore, service: string, given: unknown, options: CallOptions, invocation: Invocation) {
  const { method, event, id } = invocation;
  const data = withUpload(given, invocation);
  const kind = id === undefined ? 'notification' : 'call';
  if (event) {
    const { emitted: time, isOptional: optional } = invocation;
    const wrap = (sent: unknown) => ({ service, name: event.name, data: sent, id: event.id, time, optional });
    const target = { channel: client.find(service)!, service, method: 'rpc.event', kind, label: method, wrap } as const;
    return client.send(target, data, options);
  }
  // Middleware that maps items has to see them even if the caller takes them as one array.
  const isStream = invocation.asked.stream || (invocation.itemMappers && id !== undefined);
  if (isStream) return relayItems(client, service, data, options, invocation);
  return client.call(service, method, kind, data, options);
}

/** Whether the signal streams shows only in what comes back: items, or a result. */
async function relayItems(
  client: ClientCore,
  service: string,
  data: unknown,
  options: CallOptions,
  invocation: Invocation,
): Promise<unknown> {
  const { method, isSubscription } = invocation;
  let result: unknown = null;
  const open: Open = async (onItem, given) => {
    result = await client.call(service, method, 'stream', data, given, onItem);
  };
  const items = isSubscription ? subscribe(client, method, open, options) : readStream(open, options);
  const gathered = await streamItems(items, invocation, (item) => item, () => items.cursor);
  return gathered?.length ? gathered : result;
}

/** Throws for a call that has been given up, or whose key is not valid. */
function optionsFor(client: ClientCore, invocation: Invocation): CallOptions {
  const { asked, source, expires, event, aborted } = invocation;
  if (aborted) throw aborted;
  // The instance stays ours, since the ids and the clock of the call are.
  const { name, pid } = source;
  const { instance } = client.source;
  if (latest.name !== name || latest.pid !== pid || latest.instance !== instance) latest = { name, pid, instance };
  const forwarding: Forwarding = {
    source: latest,
    key: event ? undefined : givenKey(invocation),
    isRepeat: asked.repeat === true,
    isBatched: sharesResponse(invocation),
    isPositional: invocation.isPositional === true,
  };
  return {
    timeout: Math.max(expires - now(), 1),
    meta: invocation.meta,
    cursor: invocation.cursor,
    onUpdate: asked.updates ? (status) => invocation.push.update(status) : undefined,
    onHead: (head) => relayHead(head, invocation),
    [COOKIE]: cookieHeaderOf(invocation) ?? '',
    [FORWARDED_FOR]: source.address,
    [FORWARDING]: forwarding,
    [STACK]: asked.stack && invocation.settings.options.exposeErrors,
    [EVENT]: event,
  } as CallOptions;
}

function withUpload(data: unknown, invocation: Invocation): unknown {
  const field = invocation.peer.upload?.field ?? invocation.asked.file;
  if (field === undefined || !isRecord(data ?? {})) return data;
  const fields = (data ?? {}) as Record<string, unknown>;
  return { ...fields, [field]: invocation.file.open(fields[field], Infinity) };
}

function relayFile(source: FileSource, invocation: Invocation): Promise<null> {
  const refusal = prepareDownload(invocation);
  if (!refusal) return invocation.file.send(source, Infinity);
  new HeldFile(source).close();
  throw refusal;
}
