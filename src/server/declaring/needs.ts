import { join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isRecord } from '../../protocol/messages.js';
import type { HostedService } from './hosted-service.js';
import { loadModule } from './modules.js';

/** Resolves a service's dependencies by kind and name, and records them for its description. */
export async function resolveNeeds(service: HostedService, needs: Record<string, unknown>): Promise<object> {
  if (!isRecord(needs)) throw new TypeError('s.needs takes lists of names by kind: { services: ["stock"] }');
  // Services that are added or connected together with this one get their turn first.
  await nextTurn();
  const found = await Promise.all(Object.entries(needs).map(async ([kind, wanted]) => {
    const names = namesOf(kind, wanted, service);
    service.needs.set(kind, new Set([...service.needs.get(kind) ?? [], ...names]));
    const values = await Promise.all(names.map(async (name) => [name, await resolveNeed(kind, name, service)]));
    return [kind, Object.fromEntries(values)];
  }));
  service.catalog.changed();
  return Object.fromEntries(found);
}

function namesOf(kind: string, wanted: unknown, { name: own, settings }: HostedService): string[] {
  const names = [wanted].flat();
  if (!names.every((name) => typeof name === 'string')) throw new TypeError(`needs.${kind} must be a list of names`);
  if (kind !== 'services' || !names.includes('*')) return names;
  const known = [...settings.outbound.names, ...Object.keys(settings.options.substitutes?.services ?? {})];
  return [...new Set([...names, ...known])].filter((name) => name !== '*' && name !== own);
}

async function resolveNeed(kind: string, name: string, service: HostedService): Promise<unknown> {
  const { outbound, options: { substitutes = {}, resolvers = {}, describeOnly } } = service.settings;
  if (Object.hasOwn(substitutes, kind) && Object.hasOwn(substitutes[kind], name)) return substitutes[kind][name];

  let value: unknown;
  let advice: string;
  if (Object.hasOwn(resolvers, kind)) {
    const resolver = resolvers[kind];
    if (typeof resolver === 'function') value = await resolver(name, service.name);
    else if (Object.hasOwn(resolver, name)) value = resolver[name];
    advice = 'which its resolver does not have';
  } else if (kind === 'services') {
    if (describeOnly || outbound.reaches(name)) value = outbound.handle(name);
    advice = 'which is neither hosted nor connected: add or connect it first, or add both at once';
  } else if (kind === 'lib') {
    // Where the service's own `require` would look; failing that, from the working folder and the program's.
    const bases = [service.file, join(process.cwd(), 'index.js'), process.argv[1] && resolve(process.argv[1])];
    value = await loadModule(name, bases.filter((base) => base) as string[]);
    advice = 'which is not installed';
  } else {
    advice = `and there is no resolver for "${kind}": pass one in Service({ resolvers })`;
  }
  if (value !== undefined || describeOnly) return value;
  throw new Error(`it needs ${kind === 'services' ? 'the service' : kind} "${name}", ${advice}`);
}
