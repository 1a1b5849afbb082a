import type { ApiDescription, JsonSchema, RouteDescription, SignalDescription } from '../../protocol/description.js';
import { fileResultIn, type FileRules } from '../files.js';
import { asSchema } from '../refs.js';
import { describesResult } from '../sample.js';
import { examplesOf } from './examples.js';
import type { Components } from './schemas.js';

const WITHOUT_BODY = [204, 205, 304];
const ANY_JSON = { 'application/json': { schema: {} } };

/** One way in which a request may fail. */
interface Failure {
  status: number;
  text: string;
  /** The error's type, and the schema of its data. */
  type?: string;
  data?: JsonSchema;
}

/** The answers that a route may give, by status. */
export function responsesOf(
  signal: SignalDescription,
  route: RouteDescription,
  api: ApiDescription,
  components: Components,
): object {
  const { status = 200, envelope = [] } = route;
  const problem = (description: string, schema = components.problem) => (
    { description, content: envelope.includes('error') ? ANY_JSON : { 'application/problem+json': { schema } } });
  const success = (): object => {
    if (WITHOUT_BODY.includes(status)) return { description: 'Success.' };
    const file = fileResultIn(signal, api);
    if (file) return download(file, signal.result!['x-optional']);
    if (signal['x-stream'] || !envelope.includes('result')) return result(signal, components);
    return { description: 'Success. The result is in an envelope, which is not described.', content: ANY_JSON };
  };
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
    [status]: success(),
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

function download({ types = ['*/*'] }: FileRules, isOptional: boolean | undefined): object {
  const content = Object.fromEntries(types.map((type) => [type, { schema: { type: 'string', format: 'binary' } }]));
  return {
    description: isOptional ? 'The file, or JSON if there is none.' : 'The file.',
    headers: { 'Content-Disposition': { description: "Gives the file's name.", schema: { type: 'string' } } },
    content: { ...content, ...(isOptional && ANY_JSON) },
  };
}

function result(signal: SignalDescription, components: Components): object {
  const schema = components.convert(signal.result?.schema ?? {});
  if (!signal['x-stream']) {
    return {
      description: describesResult(signal) ? 'Success.' : 'Success. The result is not described.',
      content: { 'application/json': { schema, ...examplesOf(signal, (example) => example.result?.value) } },
    };
  }
  return {
    description: 'Server-sent events. Each message is one item as JSON; an `end` or an `error` event comes last.',
    // OpenAPI 3.1 has no word for the items of a stream.
    content: { 'text/event-stream': { 'schema': { type: 'string' }, 'x-itemSchema': asSchema(schema.items) } },
  };
}
