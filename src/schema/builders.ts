import type { Builders } from './builder-types.js';
import { BuiltSchema, type Recipe } from './built-schema.js';
import { generate } from './generate.js';
import { COMMON_OPTIONS, type CommonOptions } from './options.js';
import { once, type Rule } from './rule.js';
import { isSchemaLike, readFields, toRule } from './schema-like.js';
import { ARRAY_OPTIONS, arrayRule, tupleRule } from './types/array.js';
import { DATE_OPTIONS, dateRule } from './types/date.js';
import { EMAIL_OPTIONS, emailRule } from './types/email.js';
import { FILE_OPTIONS, fileRule } from './types/file.js';
import { NUMBER_OPTIONS, numberRule } from './types/number.js';
import { OBJECT_OPTIONS, objectRule } from './types/object.js';
import { lazyRule, namedRule } from './types/reference.js';
import { anyRule, binaryRule, BOOLEAN_OPTIONS, booleanRule, literalRule, type LiteralValue } from './types/simple.js';
import { STRING_OPTIONS, stringRule } from './types/string.js';
import { unionRule } from './types/union.js';
import { isPlainObject, show } from './values.js';

const scalar = (recipe: Recipe) => (options?: unknown) => new BuiltSchema(recipe, options);

/** A schema that has only the options of every type. */
function plain(name: string, rule: Rule, options: unknown, inherited?: CommonOptions): BuiltSchema {
  return new BuiltSchema({ name, rule: () => rule }, options, inherited);
}

function object(first: unknown = {}, second?: unknown): BuiltSchema {
  const [options, fields = {}] = second !== undefined || holdsOptions(first) ? [first, second] : [{}, first];
  if (isPlainObject(options) && Object.keys(options).some((key) => isField(key, options[key]))) {
    throw new TypeError('Object takes its options first, then its fields: s.Object({ opt: true }, { ... }).');
  }
  const { shape, _doc } = readFields(fields);
  const recipe: Recipe = { name: 'Object', options: OBJECT_OPTIONS, rule: (own) => objectRule(shape, own) };
  return new BuiltSchema(recipe, options, { _doc });
}

/** A field may be named `default` or `strict`, so the values decide: a field's is a schema, an option's is not. */
function holdsOptions(argument: unknown): boolean {
  return isPlainObject(argument) &&
    Object.keys(argument).some((key) => key !== '_doc' && isOptionName(key) && !isSchemaLike(argument[key]));
}

const isOptionName = (key: string) => Object.hasOwn(COMMON_OPTIONS, key) || Object.hasOwn(OBJECT_OPTIONS, key);
const isField = (key: string, value: unknown) => !isOptionName(key) && isSchemaLike(value);

/** Sorts out the arguments of a builder that takes a list of schemas, with its options on either side. */
function listAndOptions(type: string, first: unknown, second: unknown): [rules: Rule[], options: unknown] {
  const [list, options] = Array.isArray(first) ? [first, second] : [second, first];
  const isLoneSchema = list === undefined && isSchemaLike(first) && Object.keys(first!).some((key) => key !== '_doc');
  if (isLoneSchema || !(Array.isArray(list) || (list === undefined && type === 'Array'))) {
    throw new TypeError(`${type} takes its schemas in a list, as in s.${type}([s.String()]).`);
  }
  return [Array.from(list ?? [], (like, index) => toRule(like, `Item ${index} of ${type}`)), options];
}

/** Builders that are given the same function share one target, so `Lazy(makeTree)` inside `makeTree` ends. */
const lazyRules = new WeakMap<object, Rule>();

const builders: Record<keyof Builders, (...parts: never[]) => BuiltSchema> = {
  String: scalar({ name: 'String', options: STRING_OPTIONS, rule: stringRule }),
  Number: scalar({ name: 'Number', options: NUMBER_OPTIONS, rule: (own) => numberRule('Number', own) }),
  Integer: scalar({ name: 'Integer', options: NUMBER_OPTIONS, rule: (own) => numberRule('Integer', own) }),
  Boolean: scalar({ name: 'Boolean', options: BOOLEAN_OPTIONS, rule: booleanRule }),
  Date: scalar({ name: 'Date', options: DATE_OPTIONS, rule: dateRule }),
  Email: scalar({ name: 'Email', options: EMAIL_OPTIONS, rule: emailRule }),
  Binary: scalar({ name: 'Binary', rule: () => binaryRule }),
  File: scalar({ name: 'File', options: FILE_OPTIONS, rule: fileRule }),
  Any: (options: unknown) => plain('Any', anyRule, options, { nullable: true }),
  Literal: (value: LiteralValue, options: unknown) =>
    plain('Literal', literalRule(value), options, { nullable: value === null }),
  Object: object,
  Obj: object,

  Array(first: unknown, second: unknown) {
    const [rules, options] = listAndOptions('Array', first, second);
    const item = rules.length > 0 ? unionRule(rules) : anyRule;
    return new BuiltSchema({ name: 'Array', options: ARRAY_OPTIONS, rule: (own) => arrayRule(item, own) }, options);
  },

  TypedArray(first: unknown, second: unknown) {
    const [rules, options] = listAndOptions('TypedArray', first, second);
    return plain('TypedArray', tupleRule(rules), options);
  },

  Union(first: unknown, second: unknown) {
    const [rules, options] = listAndOptions('Union', first, second);
    return plain('Union', unionRule(rules), options);
  },

  Lazy(target: () => unknown, options: unknown) {
    if (typeof target !== 'function') {
      throw new TypeError(`Lazy takes a function that returns a schema, not ${show(target)}.`);
    }
    if (!lazyRules.has(target)) lazyRules.set(target, lazyRule(once(() => toRule(target(), 'The result of Lazy'))));
    return plain('Lazy', lazyRules.get(target)!, options);
  },

  Named: (name: string, target: unknown, options: unknown) =>
    plain('Named', namedRule(name, toRule(target, `The target of Named "${name}"`)), options),

  generate: (document: unknown) => generate(document, builders),
};

/** The schema builders. The same ones are on `s` inside a setup function. */
export const schema = builders as unknown as Builders;
