import { COOKIE, FORWARDED_FOR } from '../protocol/call-options.js';
import { currentContext } from '../runtime/call-context.js';
import type { CallInfo } from '../runtime/middleware.js';
import type { WrappedCall } from './wrapped-call.js';

/** The option that holds the name and id of the event that is being sent. @internal */
export const EVENT = Symbol.for('signalyard.event');

/** The option that holds the REST route that a call is made for. @internal */
export const ROUTE = Symbol.for('signalyard.route');

/** What telemetry needs to know of a client's call, beyond what all middleware is told. @internal */
export interface Outgoing {
  event: CallInfo['event'];
  route: { method: string; path: string } | undefined;
  /** A gateway or a REST API makes it for another caller, whose `Cookie` header this is. */
  isForwarded: boolean;
  cookie: string | undefined;
  /** How often it has been sent again so far. */
  retries(): number;
}

/** For a client's middleware to call before it awaits anything: its call is then the current context. @internal */
export function outgoing(): Outgoing {
  const { settings } = currentContext() as Partial<WrappedCall> | undefined ?? {};
  const options = (settings?.options ?? {}) as Record<symbol, never>;
  return {
    event: options[EVENT],
    route: options[ROUTE],
    isForwarded: FORWARDED_FOR in options,
    cookie: options[COOKIE],
    retries: () => (settings?.attempts ?? 1) - 1,
  };
}
