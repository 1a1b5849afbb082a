import { DESCRIBE_TIMEOUT, type DescriptionCache } from '../client/description-cache.js';
import { branchesOf } from '../description/branches.js';
import { type FileField, fileFieldIn } from '../description/files.js';
import { type ApiDescription, inputSchema, NO_SIGNALS } from '../protocol/description.js';
import { type ServiceError, timedOut } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { remember } from '../schema/values.js';
import type { PreparedRoute } from './route-table.js';
import { Shape } from './shape.js';

/** What a route has to know of its signal. */
export interface Signature {
  readonly input: Shape;
  /** The data need not be an object of fields. */
  readonly isWhole: boolean;
  readonly streams: boolean;
  /** Its items carry cursors, so a reader can come back and go on. */
  readonly resumes?: boolean;
  readonly isOnce?: boolean;
  /** The field that is a file, if the route takes it from the body. */
  readonly file?: FileField;
  /** The result is base64 text that stands for bytes. */
  readonly isBinary: boolean;
}

/** The longest that a request waits for a newer description. */
const PATIENCE = 1000;
const PASSING_FAILURES = ['unavailable', 'timeout', 'overloaded', 'cancelled'];
const UNKNOWN: Signature = { input: new Shape([], NO_SIGNALS), isWhole: true, streams: false, isBinary: false };

const signatures = new WeakMap<ApiDescription, Map<PreparedRoute, Signature>>();

/** A route's signature, unless its service has to be asked first. @internal */
export function knownSignature(descriptions: DescriptionCache, route: PreparedRoute): Signature | undefined {
  const signature = signatureIn(descriptions.fresh(route.service), route);
  // The description may be one from which middleware took this signal for another caller.
  return signature === UNKNOWN ? undefined : signature;
}

/**
 * Asks as the request's sender. The wait ends at the route's timeout, or well before if an older answer will do.
 * @internal
 */
export async function learnSignature(
  descriptions: DescriptionCache,
  route: PreparedRoute,
  meta: Meta | undefined,
): Promise<Signature> {
  const { service, signal, timeout = Infinity } = route;
  const older = descriptions.latest(service);
  let timer: NodeJS.Timeout | undefined;
  const description = await new Promise<ApiDescription | undefined>((resolve, reject) => {
    descriptions.of(service, meta).then(resolve, (error: ServiceError) => (
      // A service that will not describe itself may still take the call.
      !older && PASSING_FAILURES.includes(error?.type) ? reject(error) : resolve(older)));
    if (older) timer = setTimeout(resolve, Math.min(timeout / 2, PATIENCE), older);
    else if (timeout < DESCRIBE_TIMEOUT) timer = setTimeout(() => reject(timedOut(`${service}.${signal}`)), timeout);
  }).finally(() => clearTimeout(timer));
  return signatureIn(description, route);
}

function signatureIn(description: ApiDescription | undefined, route: PreparedRoute): Signature {
  if (!description || !Array.isArray(description.methods)) return UNKNOWN;
  const known = remember(signatures, description, () => new Map<PreparedRoute, Signature>());
  return remember(known, route, () => read(description, route));
}

/** A plain server names its methods without the service. */
function read(description: ApiDescription, { service, signal: name, sources, readsBody }: PreparedRoute): Signature {
  const named = (wanted: string) => description.methods.find((method) => method.name === wanted);
  const signal = named(`${service}.${name}`) ?? named(name);
  if (!signal) return UNKNOWN;
  const file = fileFieldIn(signal, description);
  const takesFile = sources?.some((source) => source.field === file?.name && source.in === 'body') ?? readsBody;
  return {
    input: new Shape([inputSchema(signal)], description),
    isWhole: signal['x-whole'] === true,
    streams: signal['x-stream'] === true,
    resumes: signal['x-cursor'] === true,
    isOnce: signal['x-once'] === true,
    file: takesFile ? file : undefined,
    isBinary: branchesOf([signal.result?.schema], description).some((branch) => branch.contentEncoding === 'base64'),
  };
}
