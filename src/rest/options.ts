// A consumer's tsconfig need not list Node's types.
/// <reference types="node" preserve="true" />
import type { IncomingMessage } from 'node:http';
import type { Limits } from '../protocol/limits.js';
import type { Meta } from '../protocol/messages.js';
import type { CorsOptions } from '../transports/http/cors.js';

/** What a route or a resource may have of its own, in place of the API's. */
interface Overrides {
  /** Which web pages on other origins may call. `false`, the default, allows none. */
  cors?: CorsOptions | false;
  /** Milliseconds that a call gets. Default: the client's timeout, and no limit for a stream. */
  timeout?: number;
}

/** One method and path, and the signal that answers it. */
export interface Route extends Overrides {
  /** `GET` (which answers `HEAD` too), `POST`, `PUT`, `PATCH` or `DELETE`. */
  method: string;
  /** Such as `/items/:id`. A segment that starts with a colon is a field. */
  path: string;
  service: string;
  signal: string;
  /** The status of a success. Default: 200. */
  status?: number;
  /**
   * Each field's source, in place of merging the query and the body: `path`, `query` or `header`, under the field's
   * name or as in `header.x-tenant`; `body.title` for a member of the body; `body` for all of it.
   */
  from?: Record<string, string>;
}

/** Stands for the usual routes of a collection: `index`, `create`, `retrieve`, `update` and `delete`. */
export interface Resource extends Overrides {
  /** The collection's segment in the path. */
  resource: string;
  service: string;
  /** Stands before it in the path, as `api` or `users/:userId`. */
  prefix?: string;
  /** The field that names one member. Default: `id`. */
  id?: string;
  /** Each adds `POST /<resource>/<action>`. */
  actions?: readonly string[];
  /** Each adds `POST /<resource>/:id/<action>`. */
  targetedActions?: readonly string[];
  /**
   * Other names for the signals, as in `{ index: 'search' }`. `false` leaves a route out. A targeted
   * action can be named with its field, as in `':id/archive'`, apart from an action of the same name.
   */
  signals?: Record<string, string | false>;
}

/** An error, as RFC 9457 has it. */
export interface Problem {
  type: 'about:blank';
  title: string;
  status: number;
  detail?: string;
  errorType: string;
  issues?: unknown;
  details?: unknown;
  stack?: string;
  /** In seconds, as the header of that name has it. */
  retryAfter?: number;
  /** Where the status does not tell. */
  mayHaveRun?: boolean;
}

/** The options of `rest`. All but the functions can stand in a routes file. */
export interface RestOptions extends Overrides {
  routes: readonly (Route | Resource)[];
  /** Stands before every path. */
  prefix?: string;
  /** The HTTP status for a type of error, as in `{ out_of_stock: 409 }`. A type of your own is 422 otherwise. */
  statuses?: Record<string, number>;
  /** What an error's answer holds. Default: the message and the details, but no stack. */
  show?: { message?: boolean; details?: boolean; stack?: boolean };
  /** Each function returns the JSON body to send in the place of the usual one. The status stays. */
  envelope?: {
    result?(result: unknown, route: { service: string; signal: string }): unknown;
    error?(problem: Problem): unknown;
  };
  /** Where the OpenAPI document is served, under the prefix, or `false` for nowhere. Default: `/openapi.json`. */
  openapi?: string | false;
  /** The heading of the OpenAPI document and of the docs site. */
  info?: { title?: string; version?: string; description?: string };
  /** The bounds on a request's body, and on the bytes held for all requests. */
  limits?: Partial<Pick<Limits, 'messageBytes' | 'depth' | 'bytesInFlight'>>;
  /** One proxy of yours is in front: believe its `X-Forwarded-For`, and count pages under its host name as ours. */
  trustProxy?: boolean;
  /** Compress large answers for clients that ask. Default: true, except in the fetch form, whose host may do so. */
  compress?: boolean;
  /** Adds to what handlers read as `call.meta`, which has the `Authorization` header already. */
  meta?(request: IncomingMessage): Meta | undefined;
  /** Gets the faults that arise outside the services, such as a header that cannot be sent. Default: stderr. */
  onError?(error: unknown): void;
}
