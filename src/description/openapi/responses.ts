import type { JsonSchema, RouteDescription, SignalDescription } from '../../protocol/description.js';
import { asSchema } from '../refs.js';
import { describesResult } from '../sample.js';
import { examplesOf } from './examples.js';
import type { Components } from './schemas.js';

const WITHOUT_BODY = [204, 205, 304];

/** One way in which a request may fail. */
interface Failure {
  status: number;
  text: string;
  /** The error's type, and the schema of its data. */
  type?: string;
  data?: JsonSchema;
}

/** The answers that a route may give, by status. */
export function responsesOf(signal: SignalDescription, route: RouteDescription, components: Components): object {
  const { status = 200 } = route;
  const problem = (description: string, schema = components.problem) => (
    { description, content: { 'application/problem+json': { schema } } });
  const failures = failuresOf(signal, route);
  const declared = [...new Set(failures.map((failure) => failure.status))].map((shared) => {
    const alike = failures.filter((failure) => failure.status === shared);
    const text = [...new Set(alike.map((failure) => failure.text))].join('\n\n');
    const details = alike.flatMap(({ type, data }) => (data ? {
      if: { properties: { errorType: { const: type } } },
      then: { properties: { details: components.convert(data) } },
    } : []));
    return [shared, problem(text, details.length > 0 ? { allOf: [components.problem, ...details] } : undefined)];
  });
  return {
    [status]: WITHOUT_BODY.includes(status) ? { description: 'Success.' } : success(signal, components),
    ...Object.fromEntries(declared),
    '4XX': problem('The request is invalid, or was refused.'),
    '5XX': problem('The service failed, could not be reached or took too long.'),
  };
}

function failuresOf(signal: SignalDescription, { statuses = {} }: RouteDescription): Failure[] {
  const failure = (type: string | undefined, when: string, data?: JsonSchema): Failure[] => {
    if (type === undefined || !Object.hasOwn(statuses, type)) return [];
    return [{ status: statuses[type], text: `\`${type}\`: ${when}`, type, data }];
  };
  return [
    ...signal.errors?.flatMap(({ message, data }) => failure(data?.['x-type'], message, data?.['x-data'])) ?? [],
    ...signal['x-policy']?.flatMap(({ name, refusal }) => failure(refusal, `Refused by the guard \`${name}\`.`)) ?? [],
    ...(signal['x-once'] ? failure('conflict', 'This `Idempotency-Key` was used before, with other data.') : []),
  ];
}

function success(signal: SignalDescription, components: Components): object {
  const schema = components.convert(signal.result?.schema ?? {});
  if (!signal['x-stream']) {
    return {
      description: describesResult(signal) ? 'Success.' : 'Success. The result is not described.',
      content: { 'application/json': { schema, ...examplesOf(signal, ({ result }) => result?.value) } },
    };
  }
  return {
    description: 'Server-sent events. Each message is one item as JSON; an `end` or an `error` event comes last.',
    // OpenAPI 3.1 has no word for the items of a stream.
    content: { 'text/event-stream': { 'schema': { type: 'string' }, 'x-itemSchema': asSchema(schema.items) } },
  };
}
