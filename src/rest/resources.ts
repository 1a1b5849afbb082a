import { NAME, NAMES, OBJECT, objectOf, orFalse, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, POSITIVE } from '../runtime/options.js';
import type { Resource, Route } from './options.js';

const RESOURCE = {
  resource: NAME,
  service: NAME,
  prefix: TEXT,
  id: NAME,
  actions: NAMES,
  targetedActions: NAMES,
  signals: objectOf(orFalse(NAME)),
  cors: orFalse(OBJECT),
  timeout: POSITIVE,
};

/** The routes that a resource stands for. */
export function expandResource(given: Resource): Route[] {
  checkOptions('A resource', given, RESOURCE, ['resource', 'service']);
  const { resource, prefix = '', id = 'id', actions = [], targetedActions = [], signals = {}, ...shared } = given;
  const all = `/${prefix}/${resource}`;
  const one = `${all}/:${id}`;
  const usual = [
    { signal: 'index', method: 'GET', path: all },
    { signal: 'create', method: 'POST', path: all, status: 201 },
    { signal: 'retrieve', method: 'GET', path: one },
    { signal: 'update', method: 'PUT', path: one },
    { signal: 'update', method: 'PATCH', path: one },
    { signal: 'delete', method: 'DELETE', path: one },
    ...actions.map((signal) => ({ signal, method: 'POST', path: `${all}/${signal}` })),
    ...targetedActions.map((signal) => ({ signal, method: 'POST', path: `${one}/${signal}` })),
  ];
  const names = new Set([...usual.map(({ signal }) => signal), ...targetedActions.map((name) => `:${id}/${name}`)]);
  const renamed = new Map(Object.entries(signals));
  const stray = [...renamed.keys()].find((name) => !names.has(name));
  if (stray) throw new TypeError(`"signals" names "${stray}", which is none of ${[...names].join(', ')}`);
  return usual.flatMap((route) => {
    const own = route.path === `${one}/${route.signal}` ? renamed.get(`:${id}/${route.signal}`) : undefined;
    const signal = own ?? renamed.get(route.signal) ?? route.signal;
    return signal === false ? [] : { ...shared, ...route, signal };
  });
}
