import type { Caller, ProjectServices } from '../../protocol/contract.js';
import type { Head } from '../../protocol/messages.js';
import type { CallInfo } from '../../runtime/middleware.js';
import type { Cookies } from '../running/cookies.js';

/** A handler's second argument: the Node-style callback, with facts about the call. Guards give it its `Context`. */
export interface Call<Result = unknown, Context = unknown> extends CallInfo {
  /** Answers the call. A `ServiceError`, a string or a plain `{ message }` reaches the caller; others are masked. */
  (error?: unknown, result?: Result): void;
  readonly context: Context & Record<string, unknown>;
  /** A broker may have delivered this call or event before. */
  readonly redelivered: boolean;
  /** Fires when the server begins to close. The call may still finish, but a long one had better wind up. */
  readonly drainSignal: AbortSignal;
  /** For a stream: the cursor of the last item that its reader got, if it has come back. */
  readonly cursor: string | undefined;
  /** For a `once` call that has a key: text that is the same each time its handler runs, and unlike any other's. */
  readonly key: string | undefined;
  readonly cookies: Cookies;
  /** Reports progress to the caller's `onUpdate`. */
  update(status: unknown): void;
  /** Sets the HTTP status and headers, if a REST route made this call. */
  head(head: Head): void;
  /** Calls another signal, under this call's deadline, cancellation and trace. */
  readonly remote: Caller<ProjectServices>['remote'];
}

/** The second argument of an event's handler. */
export interface EventCall<Context = unknown> extends Call<unknown, Context> {
  readonly event: NonNullable<CallInfo['event']>;
}
