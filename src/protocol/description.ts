/** A JSON Schema, draft-07. In a description, `$ref` points into `#/components/schemas`. */
export interface JsonSchema {
  // Keywords are open-ended, and readers know the shape of those that they ask for.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  [keyword: string]: any;
}

/** The version of the `x-` members below. Saved descriptions carry it as `x-signalyard`. */
export const DESCRIPTION_FORMAT = 1;

/** Rises when a release says more within one format, so that `diff` does not take that for a change to the API. */
export const DESCRIPTION_REVISION = 1;

/** The API description: an OpenRPC 1.3 document. Another project's has none of the `x-` members. */
export interface ApiDescription {
  openrpc: string;
  info: { title: string; version: string; description?: string };
  servers?: { name?: string; url: string }[];
  methods: SignalDescription[];
  components?: { schemas?: Record<string, JsonSchema> };
  'x-signalyard'?: number;
  /** Absent in what 0.1.0 wrote. */
  'x-revision'?: number;
  'x-services'?: ServiceDescription[];
  'x-events'?: EventDescription[];
}

/** One hosted service. */
export interface ServiceDescription {
  name: string;
  version?: string;
  description?: string;
  /** What it needs, by kind: `{ services: ['stock'], lib: ['semver'] }`. */
  needs?: Record<string, string[]>;
}

/** One signal, as an OpenRPC method named `service.signal`. */
export interface SignalDescription {
  name: string;
  summary?: string;
  description?: string;
  paramStructure?: 'by-name' | 'by-position' | 'either';
  /** One for each top-level field, required ones first. */
  params: FieldDescription[];
  /** For a streaming signal, the array of items that a plain caller gets. */
  result?: FieldDescription & {
    /** The handler may give nothing, which is why the schema allows `null`. */
    'x-optional'?: boolean;
  };
  errors?: ErrorDescription[];
  examples?: ExampleDescription[];
  deprecated?: boolean;
  /** Why it is deprecated, and what to use. */
  'x-deprecated'?: string;
  /** The input's schema apart from the fields, which `params` holds. */
  'x-params'?: JsonSchema;
  /** The input is not a set of fields: the only param is the data itself. */
  'x-whole'?: boolean;
  /** The data may be left out altogether, whatever is required of it when it is there. */
  'x-optional'?: boolean;
  'x-stream'?: boolean;
  /** The stream's items carry cursors, so a subscriber can go on after a break. */
  'x-cursor'?: boolean;
  'x-idempotent'?: boolean;
  /** A call that repeats an earlier one's key gets that one's answer, and does not run. */
  'x-once'?: boolean;
  'x-concurrency'?: { limit: number; queue: number };
  /** The guards and filters that a call must pass, in order. */
  'x-policy'?: FilterDescription[];
  /** Dotted path to rule: a literal, `{ $regex, $flags }`, or `{ $type }` with a name from `match`. */
  'x-pattern'?: Record<string, unknown>;
  /** The params whose meaning a vocabulary fixes. Their schemas already hold its rules. */
  'x-vocabulary'?: string[];
  /** The REST routes that reach it. */
  'x-routes'?: RouteDescription[];
}

/** A REST route. */
export interface RouteDescription {
  method: string;
  /** With `:name` for a segment that is a field. */
  path: string;
  /** The status of a success. Default: 200. */
  status?: number;
  /** Where each field comes from. Without it, the path, the query and the body are merged. */
  sources?: FieldSource[];
  /** The status for each type of error that the signal declares, or that its guards or `once` refuse with. */
  statuses?: Record<string, number>;
  /** The answers to which the API gives a shape of its own. */
  envelope?: ('result' | 'error')[];
}

/** The place in an HTTP request that one field is taken from. With no `name`, it is the whole body. */
export interface FieldSource {
  field: string;
  in: 'path' | 'query' | 'header' | 'body';
  name?: string;
}

/** An OpenRPC content descriptor. */
export interface FieldDescription {
  name: string;
  description?: string;
  required?: boolean;
  deprecated?: boolean;
  schema: JsonSchema;
}

/** An error that a signal declares. */
export interface ErrorDescription {
  code: number;
  /** Markdown: when it happens. */
  message: string;
  /** OpenRPC allows no extension on the error itself. Another project's `data` may be any value. */
  data?: {
    /** The `ServiceError`'s `type`. */
    'x-type'?: string;
    /** The schema of the `ServiceError`'s `data`. */
    'x-data'?: JsonSchema;
  };
}

/** An OpenRPC example pairing. Its params are named as the signal's are. */
export interface ExampleDescription {
  name: string;
  description?: string;
  params: { name: string; value: unknown }[];
  result?: { name: string; value: unknown };
}

/** What a caller has to send to a guard: a bearer token, or the cookie or the `meta` key of this name. */
export interface Credential {
  bearer?: true;
  cookie?: string;
  meta?: string;
}

/** A guard or a filter. */
export interface FilterDescription {
  name: string;
  description?: string;
  /** The input fields that it reads. They stand among the signal's params too. */
  fields?: string[];
  /** Absent for a filter. */
  kind?: 'guard';
  /** The type of the error with which a guard refuses. */
  refusal?: string;
  reads?: Credential;
}

/** One service's subscription to an event. */
export interface EventDescription {
  name: string;
  service: string;
  description?: string;
  schema: JsonSchema;
  /** The data may be left out altogether. */
  'x-optional'?: boolean;
  'x-policy'?: FilterDescription[];
  /** An event that is delivered again is not handled again. */
  'x-once'?: boolean;
}

/** The description of an API that offers nothing. */
export const NO_SIGNALS: ApiDescription = { openrpc: '1.3.2', info: { title: 'API', version: '0.0.0' }, methods: [] };

/** The schema of a signal's whole input, put together again from its params. */
export function inputSchema(signal: SignalDescription): JsonSchema {
  if (signal['x-whole']) return signal.params[0]?.schema ?? {};
  const required = signal.params.filter((param) => param.required).map((param) => param.name)
    .concat(signal['x-params']?.required ?? []);
  return {
    type: 'object',
    ...signal['x-params'],
    properties: Object.fromEntries(signal.params.map((param) => [param.name, param.schema])),
    ...(required.length > 0 && { required }),
  };
}

/** The names of the `:name` segments in a route's path. */
export function pathNames(path: string): string[] {
  return path.split('/').filter((segment) => segment.startsWith(':')).map((segment) => segment.slice(1));
}

/** Splits `service.signal` at its first dot. A name without one belongs to no service. */
export function splitMethod(method: string): [service: string, signal: string] {
  const dot = method.indexOf('.');
  return dot < 0 ? ['', method] : [method.slice(0, dot), method.slice(dot + 1)];
}
