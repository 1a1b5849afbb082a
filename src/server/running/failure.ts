import type { ServiceError } from '../../protocol/errors.js';
import type { Invocation } from './invocation.js';

/** What an error tells its caller, beside its type and message. */
export interface FailureNotes {
  /** No part of the call ran, so it may be sent again. */
  unrun: true | undefined;
  /** Its handler has not run and never will, though its middleware and guards may have. */
  unhandled: true | undefined;
  stack: string | undefined;
}

/** `isOver`: none of the call's steps can go on to its handler. `unrun`: whoever failed it vouches for that note. */
export function notesOn(error: ServiceError, call: Invocation, isOver: boolean, unrun: boolean): FailureNotes {
  const { asked, peer, settings } = call;
  // A broker delivers a call again when the instance that had it is lost.
  const mayHaveRun = call.runs > 0 || (peer.redelivered === true && call.method !== 'rpc.event' && !call.event);
  // A client of version 0.1 would not recognise an error that says so.
  const readsUnhandled = asked.sent !== undefined || peer.readsUnhandled;
  const { stack } = error.cause instanceof Error ? error.cause : error;
  return {
    unrun: (unrun && !mayHaveRun) || undefined,
    unhandled: (isOver && !mayHaveRun && readsUnhandled) || undefined,
    stack: asked.stack && settings.options.exposeErrors ? stack : undefined,
  };
}
