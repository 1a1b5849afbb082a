import type { Service, ServiceOptions } from '../../app/service-types.js';
import { dataSchema } from '../../description/contract/diff.js';
import { FOREIGN_SERVICE, signalsByService } from '../../description/contract/services.js';
import { Validator } from '../../description/contract/validator.js';
import { normalize } from '../../description/normalize.js';
import { resolveRef } from '../../description/refs.js';
import type { ApiDescription, JsonSchema, SignalDescription } from '../../protocol/description.js';
import type { PatternRules } from '../../protocol/pattern.js';
import type { Scope } from '../../server/declaring/scope-types.js';
import { answering } from './answers.js';
import { withFiles } from './files.js';
import { checking } from './inputs.js';
import { offeredOf } from './offered.js';

/**
 * A server, not yet listening, that stands in for the described services. It validates input, and answers from the
 * examples or with values made to fit the schemas. It runs no policy.
 */
export async function mock(description: ApiDescription, options: ServiceOptions = {}): Promise<Service> {
  const api = normalize(description);
  const validator = new Validator(api);
  const { Service } = await import('../../app/service.js');
  const server = Service({ defaultService: FOREIGN_SERVICE, ...options });
  server.use(async function described(_data, { method }, next) {
    const result = await next();
    return method === 'rpc.discover' ? offeredOf(api, result as ApiDescription) : result;
  });

  await Promise.all([...signalsByService(api)].map(([service, signals]) => server.add(service, (s) => {
    for (const [name, signal] of signals) {
      // Another project's `api.list` arrives as this service's `list`.
      declare(s, signal.name === name ? name.replace(/^api\./, '') : name, signal, api, validator);
    }
    const events = api['x-events']?.filter((event) => event.service === service) ?? [];
    for (const { name, schema, 'x-optional': isOptional } of events) {
      s.event(name, checking({ schema, fields: fieldsOf(schema, api), isOptional }, validator), () => {});
    }
  })));
  return Object.assign(server, { describe: () => structuredClone(api) });
}

function declare(s: Scope, name: string, signal: SignalDescription, api: ApiDescription, validator: Validator): void {
  const fields = signal['x-whole'] ? undefined : signal.params.map((param) => param.name);
  const schema = dataSchema(signal, api);
  // Release 0.1.0 did not say whether the data may be left out, so what takes null is given the benefit of the doubt.
  const isOptional = api['x-revision'] ? signal['x-optional'] : !fields && validator.fits(schema, null);
  const otherwise = fields && !signal['x-params'] ? (data: unknown) => foreignReadings(data, fields) : undefined;
  const input = checking({ schema, fields, isOptional, otherwise }, validator);
  const { takes, answer, result } = withFiles(s, signal, api, input, answering(signal, api, validator));
  const stream = async function* (data: unknown) {
    yield* await answer(data) as unknown[];
  };
  s.on(name, takes, signal['x-stream'] ? stream : answer, {
    result,
    pattern: signal['x-pattern'] as PatternRules | undefined,
  });
}

/** For another project, `[{...}]` is the first param. And our own client wraps a tuple of params in an array. */
function foreignReadings(data: unknown, fields: string[]): unknown[] {
  const [first, ...others] = Array.isArray(data) ? data : Object.values(Object(data));
  const isTuple = Array.isArray(first) && others.length === 0 && first.length <= fields.length;
  return [
    ...(fields.length > 0 ? [{ [fields[0]]: data }] : []),
    ...(isTuple ? [Object.fromEntries(first.map((value, place) => [fields[place], value]))] : []),
  ];
}

function fieldsOf(schema: JsonSchema, api: ApiDescription): string[] | undefined {
  const { type, properties = {} } = (schema.$ref && resolveRef(schema.$ref, api)) || schema;
  return [type].flat().filter((each) => each !== 'null').join() === 'object' ? Object.keys(properties) : undefined;
}
