import type { Host, Session } from '../channel/server-channel.js';
import { currentContext, runInContext } from '../runtime/call-context.js';
import { now } from '../runtime/deadlines.js';

/** Milliseconds kept back, so that a timeout is answered before Lambda ends the invocation. */
const MARGIN = 100;

/** Runs `work` so that the calls it makes, and those it hands to a `lambdaHost`, end within `remaining` ms. */
export function withinTime<Result>(remaining: number, work: () => Result): Result {
  const expires = now() + remaining - MARGIN;
  const parent = { expires, trace: undefined, meta: {}, aborted: undefined, adopt() {}, disown() {} };
  return runInContext({ parent }, work);
}

/**
 * The server as an invocation may use it. Calls get the invocation's deadline, and a session is not finished until its
 * notifications have been handled, because Lambda freezes the process once the handler has returned.
 */
export function lambdaHost(host: Host): Host {
  return {
    limits: host.limits,
    budget: host.budget,
    urls: [],
    expose: (patterns) => host.expose(patterns),
    get status() { return host.status; },
    get services() { return host.services; },
    onChange: (listener) => host.onChange(listener),
    report: (error) => host.report(error),
    accept(peer): Session {
      const session = host.accept(Object.assign(peer, { expires: currentContext()?.parent?.expires }));
      const finish = session.finish.bind(session);
      return Object.assign(session, { finish: (_until: unknown, done: () => void) => finish('handled', done) });
    },
  };
}
