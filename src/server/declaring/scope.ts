import { reasonOf } from '../../protocol/errors.js';
import type { Middleware } from '../../runtime/middleware.js';
import { checkOptions } from '../../runtime/options.js';
import { optional, schema, type SchemaLike } from '../../schema/index.js';
import { isSchemaLike } from '../../schema/schema-like.js';
import type { Check } from '../access/check.js';
import { checksOf } from '../access/guard.js';
import type { Handler } from '../running/handler.js';
import { builtFrom } from '../running/input-pipeline.js';
import type { HostedService } from './hosted-service.js';
import { resolveNeeds } from './needs.js';
import type { PolicyRule, Rules } from './rules.js';
import type { Scope } from './scope-types.js';
import { Signal } from './signal.js';
import type { OnInvalid, SignalOptions } from './signal-types.js';
import { state } from './state.js';

/** Makes the `s` that a setup function is given. Its methods work when destructured. */
export function createScope(service: HostedService): Scope {
  const { rules } = service;
  let guards: Check[] = [];
  const chained = <Args extends unknown[]>(declare: (...args: Args) => void) => (...args: Args): Scope => {
    declare(...args);
    service.catalog.changed();
    return scope;
  };
  const scope = {
    ...schema,
    name: service.name,
    services: service.settings.outbound,
    on: chained((name: string, ...rest: unknown[]) => {
      const [data, handler, options = {}] = withSchema(rest) as [SchemaLike, Handler, (OnInvalid | SignalOptions)?];
      const given = typeof options === 'function' ? { onInvalid: options } : options;
      declare(service.signals, 'signal', name, () => new Signal(name, data, handler, given, guards));
      service.signals.get(name)!.transactor?.attach(service);
    }),
    event: chained((name: string, data: SchemaLike, handler: Handler, options: SignalOptions = {}) => {
      checkOptions('s.event', options, ['concurrency', 'guard', 'once', 'transaction']);
      declare(service.events, 'event', name, () => {
        const signal = new Signal(name, data, handler, options, guards);
        if (signal.fileField) throw new TypeError('an event cannot carry a file');
        return signal;
      });
      service.events.get(name)!.transactor?.attach(service);
    }),
    info: chained((info: HostedService['info']) => {
      checkOptions('s.info', info, ['version', '_doc']);
      service.info = { ...service.info, ...info };
    }),
    onClose: chained((hook: () => unknown) => {
      if (typeof hook !== 'function') throw new TypeError('s.onClose takes a function');
      service.onClose(hook);
    }),
    use: chained((middleware: Middleware) => rules.use(middleware)),
    guard: chained((...given: unknown[]) => {
      guards = [...guards, ...given.length > 0 ? given.flatMap(checksOf) : checksOf(undefined)];
    }),
    filter: chained((name: string, ...rest: unknown[]) => rules.addFilter(name, ...rest)),
    policy: chained((policy: PolicyRule[]) => {
      rules.addPolicy(policy);
      if (service.state === 'serving' && !service.settingUp) service.verify();
    }),
    vocabulary: chained((words: Record<string, SchemaLike>) => rules.addWords(words)),
    fields: (names: FieldNames) => fieldsOf(names, rules),
    needs: (needs: Record<string, unknown>) => resolveNeeds(service, needs),
    state,
  } as unknown as Scope;
  return scope;
}

/** A signal that is declared without a schema takes any value, or none. An ArkType schema is a function too. */
function withSchema(args: unknown[]): unknown[] {
  const isLeftOut = typeof args[0] === 'function' && typeof args[1] !== 'function' && !isSchemaLike(args[0]);
  return isLeftOut ? [schema.Any({ opt: true }), ...args] : args;
}

function declare(declared: Map<string, Signal>, kind: string, name: string, make: () => Signal): void {
  if (typeof name !== 'string' || name === '') throw new TypeError(`Each ${kind} needs a name`);
  if (declared.has(name)) throw new Error(`The ${kind} "${name}" is declared twice`);
  try {
    declared.set(name, make());
  } catch (cause) {
    throw new TypeError(`The ${kind} "${name}": ${reasonOf(cause)}`, { cause });
  }
}

interface FieldNames {
  _doc?: string;
  required?: string[];
  optional?: string[];
}

function fieldsOf(names: FieldNames, rules: Rules): SchemaLike {
  checkOptions('s.fields', names, ['_doc', 'required', 'optional']);
  const { _doc, required = [], optional: others = [] } = names;
  const wordFor = (name: string) => rules.words.get(name) ?? rules.outer?.words.get(name);
  const schemaFor = (name: string) => wordFor(name)?.declared ?? schema.Any();
  const fields = Object.fromEntries([
    ...required.map((name) => [name, schemaFor(name)]),
    ...others.map((name) => [name, optional(schemaFor(name))]),
  ]);
  const built = schema.Object({ _doc }, fields);
  builtFrom.set(built, Object.keys(fields).flatMap((name) => wordFor(name) ?? []));
  return built;
}
