import { type ApiDescription, splitMethod } from '../protocol/description.js';
import { refName } from './refs.js';
import { mapSchemas, refsIn } from './walk.js';

/** A description of only the signals and events that `keeps` agrees to, with their services and types. */
export function subset(description: ApiDescription, keeps: (method: string) => boolean): ApiDescription {
  const { components, 'x-events': allEvents, 'x-services': services, ...rest } = description;
  const methods = description.methods.filter(({ name }) => keeps(name));
  const events = allEvents?.filter(({ service, name }) => keeps(`${service}.${name}`)) ?? [];
  const used = new Set([...methods.map(({ name }) => splitMethod(name)[0]), ...events.map(({ service }) => service)]);
  const part: ApiDescription = {
    ...rest,
    methods,
    ...(services && { 'x-services': services.filter(({ name }) => used.has(name)) }),
    ...(events.length > 0 && { 'x-events': events }),
  };

  const all = components?.schemas ?? {};
  const reached = new Set<string>();
  mapSchemas(part, (schema) => {
    if (typeof schema.$ref === 'string') reached.add(refName(schema.$ref));
    return schema;
  });
  for (const name of reached) for (const ref of refsIn(all[name] ?? {})) reached.add(refName(ref));
  const schemas = Object.entries(all).filter(([name]) => reached.has(name));
  return schemas.length > 0 ? { ...part, components: { schemas: Object.fromEntries(schemas) } } : part;
}
