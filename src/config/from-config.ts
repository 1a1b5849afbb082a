import { fileURLToPath } from 'node:url';
import { parseJson, readTextFile, withoutComments } from '../files/json.js';
import { at, FLAG } from '../runtime/option-kinds.js';
import { checkOptions } from '../runtime/options.js';
import { schema, type Schema } from '../schema/index.js';
import { formatPath } from '../schema/validation-error.js';
import { isPlainObject, show } from '../schema/values.js';
import type { Call } from '../server/declaring/call-types.js';
import type { Scope } from '../server/declaring/scope-types.js';
import { onlyReadsCall } from '../server/running/handler-style.js';
import { readObjects, type Types } from './objects.js';
import { parseSignature, type Signature } from './signature.js';

/** A service declared in JSON. */
export interface ServiceConfig {
  /** JSON Schemas by name. `":Name"` refers to another; properties are required unless `"optional": true`. */
  objects?: Record<string, object | string | boolean>;
  /** A signature such as `reserve(seat: Seat, note)`, and the event that answers it: `reserved(ticket: string)`. */
  messaging: Record<string, { event?: string; _doc?: string }>;
}

/** The options of `fromConfig`. */
interface ConfigOptions {
  /** `false`: the handlers answer with `callback(value)`, and not `callback(error, value)`. Default: true. */
  errorFirst?: boolean;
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
export function fromConfig(
  config: ServiceConfig | string | URL,
  handlers: object,
  options: ConfigOptions = {},
): (s: Scope) => void {
  checkOptions('fromConfig', options, { errorFirst: FLAG });
  const source = config instanceof URL ? fileURLToPath(config) : config;
  const declared = typeof source === 'string' ? parseJson(withoutComments(readTextFile(source)), source) : source;
  const place = typeof source === 'string' ? source : 'fromConfig';
  const commands = at(place, () => readCommands(declared, handlers, options));
  return (s) => {
    for (const { name, input, handler, result } of commands) s.on(name, input, handler, { result });
  };
}

function readCommands(config: unknown, handlers: object, options: ConfigOptions): Command[] {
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
        handler: handlerOf(handlers, name, options),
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

function handlerOf(handlers: object, name: string, { errorFirst = true }: ConfigOptions): Handler {
  const handler: unknown = Object(handlers)[name];
  const isBuiltIn = name in Object.prototype && !Object.hasOwn(Object(handlers), name);
  if (typeof handler !== 'function' || isBuiltIn) throw new Error(`the handlers have no function "${name}".`);
  // The server tells from a handler's parameters whether to wait for its callback, and a wrapper hides them.
  if (handler.length < 2 || onlyReadsCall(handler)) {
    return (...args) => handler.call(handlers, args[0], errorFirst ? args[1] : takingValue(args[1]));
  }
  return errorFirst ? handler.bind(handlers) : (data, call) => handler.call(handlers, data, takingValue(call));
}

/** The call, as a callback that takes the answer first. An `Error` is no answer, so it fails the call. */
function takingValue(call: Call): Call {
  return Object.setPrototypeOf((value: unknown) => (value instanceof Error ? call(value) : call(null, value)), call);
}

function asObject(what: string, value: unknown): Record<string, unknown> {
  if (isPlainObject(value)) return value;
  throw new Error(value === undefined ? `${what} is missing.` : `${what} must be an object, not ${show(value)}.`);
}
