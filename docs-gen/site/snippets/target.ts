import type { RouteDescription } from '../../../src/protocol/description.js';

/** What it takes to call one signal. It travels to the browser as JSON. */
export interface Target {
  method: string;
  service: string;
  signal: string;
  /** The server is not ours: it gets no extensions. */
  plain?: boolean;
  whole?: boolean;
  stream?: boolean;
  /** The stream can be resumed. */
  cursor?: boolean;
  once?: boolean;
  /** A guard, a filter or the whole server wants a bearer token. */
  bearer?: boolean;
  /** The cookies and the `meta` keys that its guards read. */
  cookies?: string[];
  metaKeys?: string[];
  /** The params' names in order, for a method that takes them by position. */
  positions?: string[];
  /** The field that takes a file, with a name and a type for the file in examples. */
  upload?: { field: string; name: string; type: string };
  /** The result is a file. */
  download?: boolean;
  routes?: RouteDescription[];
}

/** Where a service is reached. */
export interface Address {
  http: string;
  /** As `tcp://host:port`, or false if there is none. Unset, the usual port of the HTTP host is assumed. */
  tcp?: string | false;
  /** What stands before a route's path, if that is not `http`. */
  rest?: string;
}

export const DEFAULT_ENDPOINT = 'http://localhost:7001';
