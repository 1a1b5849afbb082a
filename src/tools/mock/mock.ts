import type { Service, ServiceOptions } from '../../app/service-types.js';
import { dataSchema } from '../../description/contract/diff.js';
import { FOREIGN_SERVICE, signalsByService } from '../../description/contract/services.js';
import { Validator } from '../../description/contract/validator.js';
import { normalize } from '../../description/normalize.js';
import { resolveRef } from '../../description/refs.js';
import type { ApiDescription, JsonSchema, SignalDescription } from '../../protocol/description.js';
import type { PatternRules } from '../../protocol/pattern.js';
import type { Scope } from '../../server/declaring/scope-types.js';
import { answerFor } from './answers.js';
import { checking } from './inputs.js';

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
    return method === 'rpc.discover' ? api : result;
  });

  await Promise.all([...signalsByService(api)].map(([service, signals]) => server.add(service, (s) => {
    for (const [name, signal] of signals) {
      // Another project's `api.list` arrives as this service's `list`.
      declare(s, signal.name === name ? name.replace(/^api\./, '') : name, signal, api, validator);
    }
    for (const { name, schema } of api['x-events']?.filter((event) => event.service === service) ?? []) {
      s.event(name, checking(schema, validator, fieldsOf(schema, api)), () => {});
    }
  })));
  return Object.assign(server, { describe: () => structuredClone(api) });
}

function declare(s: Scope, name: string, signal: SignalDescription, api: ApiDescription, validator: Validator): void {
  const fields = signal['x-whole'] ? undefined : signal.params.map((param) => param.name);
  // We take `[{...}]` for the data itself. For another project it is the first param.
  const asFirst = fields?.length && !signal['x-params'] ? (data: unknown) => ({ [fields[0]]: data }) : undefined;
  const answer = (data: unknown): unknown => answerFor(signal, data, api, validator);
  const stream = async function* (data: unknown) {
    yield* answer(data) as unknown[];
  };
  s.on(name, checking(dataSchema(signal, api), validator, fields, asFirst), signal['x-stream'] ? stream : answer, {
    pattern: signal['x-pattern'] as PatternRules | undefined,
  });
}

function fieldsOf(schema: JsonSchema, api: ApiDescription): string[] | undefined {
  const { type, properties = {} } = (schema.$ref && resolveRef(schema.$ref, api)) || schema;
  return type === 'object' ? Object.keys(properties) : undefined;
}
