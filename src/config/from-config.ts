import { fileURLToPath } from 'node:url';
import { readJsonFile } from '../files/json.js';
import { schema, type Schema } from '../schema/index.js';
import { formatPath } from '../schema/validation-error.js';
import { isPlainObject, show } from '../schema/values.js';
import type { Call } from '../server/declaring/call-types.js';
import type { Scope } from '../server/declaring/scope-types.js';
import { readObjects, type Types } from './objects.js';
import { at } from './place.js';
import { parseSignature, type Signature } from './signature.js';

/** A service declared in JSON. */
export interface ServiceConfig {
  /** JSON Schemas by name. `":Name"` refers to another; properties are required unless `"optional": true`. */
  objects?: Record<string, object | string | boolean>;
  /** A signature such as `reserve(seat: Seat, note)`, and the event that answers it: `reserved(ticket: string)`. */
  messaging: Record<string, { event?: string; _doc?: string }>;
}

type Handler = (data: unknown, call: Call) => unknown;

interface Command {
  name: string;
  input: Schema;
  result?: Schema;
  handler: Handler;
}

/**
 * Returns the setup function of a service declared in JSON, given as an object or as a file's path or URL.
 * `handlers` has a method for each command, and may be an instance of a class. A mistake throws here and says where.
 */
export function fromConfig(config: ServiceConfig | string | URL, handlers: object): (s: Scope) => void {
  const source = config instanceof URL ? fileURLToPath(config) : config;
  const declared = typeof source === 'string' ? readJsonFile(source) : source;
  const commands = at(typeof source === 'string' ? source : 'fromConfig', () => readCommands(declared, handlers));
  return (s) => {
    for (const { name, input, handler, result } of commands) s.on(name, input, handler, { result });
  };
}

function readCommands(config: unknown, handlers: object): Command[] {
  const { objects = {}, messaging } = asObject('the configuration', config);
  const types = readObjects(asObject('"objects"', objects));
  const names = new Set<string>();
  return Object.entries(asObject('"messaging"', messaging)).map(([signature, entry]) =>
    at(formatPath(['messaging', signature]), () => {
      const command = parseSignature(signature);
      const { name } = command;
      if (names.has(name)) throw new Error(`the command "${name}" is declared twice.`);
      names.add(name);
      const { event, _doc, ...others } = asObject('a command', entry);
      const [stray] = Object.keys(others);
      if (stray) throw new Error(`a command has "event" and "_doc", not "${stray}".`);
      return {
        name,
        input: argumentsOf(command, types).comment(_doc as string),
        result: event === undefined ? undefined : at('event', () => resultOf(parseSignature(event), types)),
        handler: handlerOf(handlers, name),
      };
    }));
}

function argumentsOf({ parameters }: Signature, types: Types): Schema {
  return schema.Object({}, Object.fromEntries(parameters.map(({ name, type }) => [name, types(type)]))) as Schema;
}

/** An event with one value is answered with that value; one with several, with an object of them. */
function resultOf(event: Signature, types: Types): Schema | undefined {
  const [first, second] = event.parameters;
  if (second) return argumentsOf(event, types).comment(`The \`${event.name}\` event.`);
  return first && types(first.type).comment(`The \`${first.name}\` of the \`${event.name}\` event.`);
}

function handlerOf(handlers: object, name: string): Handler {
  const handler: unknown = Object(handlers)[name];
  const isBuiltIn = name in Object.prototype && !Object.hasOwn(Object(handlers), name);
  if (typeof handler !== 'function' || isBuiltIn) throw new Error(`the handlers have no function "${name}".`);
  return handler.bind(handlers);
}

function asObject(what: string, value: unknown): Record<string, unknown> {
  if (isPlainObject(value)) return value;
  throw new Error(value === undefined ? `${what} is missing.` : `${what} must be an object, not ${show(value)}.`);
}
