import type { ErrorDescription, RouteDescription, SignalDescription } from '../../protocol/description.js';
import { asSchema } from '../refs.js';
import type { Components } from './schemas.js';

const WITHOUT_BODY = [204, 205, 304];

/** The answers that a route may give, by status. */
export function responsesOf(signal: SignalDescription, route: RouteDescription, components: Components): object {
  const { status = 200, statuses = {} } = route;
  const problem = (description: string, schema = components.problem) => (
    { description, content: { 'application/problem+json': { schema } } });
  const statusOf = (error: ErrorDescription): number | undefined => statuses[error.data?.['x-type'] ?? ''];
  const declared = [...new Set(Object.values(statuses))].map((shared) => {
    const errors = signal.errors?.filter((error) => statusOf(error) === shared) ?? [];
    const text = errors.map((error) => `\`${error.data?.['x-type']}\`: ${error.message}`).join('\n\n');
    const details = errors.flatMap(({ data: { 'x-type': type, 'x-data': data } = {} }) => (data ? {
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

function success(signal: SignalDescription, components: Components): object {
  const schema = components.convert(signal.result?.schema ?? {});
  if (!signal['x-stream']) return { description: 'Success.', content: { 'application/json': { schema } } };
  return {
    description: 'Server-sent events. Each message is one item as JSON; an `end` or an `error` event comes last.',
    // OpenAPI 3.1 has no word for the items of a stream.
    content: { 'text/event-stream': { 'schema': { type: 'string' }, 'x-itemSchema': asSchema(schema.items) } },
  };
}
