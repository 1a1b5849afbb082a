import { refName, resolveRef } from '../../../src/description/refs.js';
import type { ApiDescription, JsonSchema } from '../../../src/protocol/description.js';
import { factsOf, type Fact } from './constraints.js';

/** A type's name in pieces, so that named types can be links. */
export type TypeLabel = (string | { named: string })[];

/** A schema as a reader meets it. */
export interface Shape {
  type: TypeLabel;
  /** Markdown. */
  description?: string;
  facts: Fact[];
  deprecated?: boolean;
  /** Why there is no schema to show. */
  unconverted?: string;
  /** An array's members are those of its items. */
  members: Member[];
  /** How the members are reached from the value: `[]` for each array on the way. */
  via?: string;
}

/** A field, a tuple's position, a union's option, or the rule for keys that have no name. */
export interface Member extends Shape {
  kind: 'field' | 'position' | 'option' | 'keys';
  name: string;
  required?: boolean;
}

interface Walk {
  description: ApiDescription;
  /** The named types spelt out so far. Each is spelt out once, and is only a link after that. */
  opened: Set<string>;
  /** How many more named types may open inside each other. */
  reach: number;
}

const isSchema = (value: unknown): value is JsonSchema => typeof value === 'object' && value !== null;
const needsWords = (shape: Shape): boolean =>
  Boolean(shape.description || shape.unconverted) || shape.facts.length + shape.members.length > 0;
const joined = (labels: TypeLabel[], separator: string): TypeLabel => {
  const distinct = new Map(labels.map((label) => [JSON.stringify(label), label]));
  return [...distinct.values()].flatMap((label, index) => (index > 0 ? [separator, ...label] : label));
};

function namedShape(ref: string, walk: Walk): Shape {
  const type = [{ named: refName(ref) }];
  const target = resolveRef(ref, walk.description);
  if (target === undefined) return { type: [ref], facts: [], members: [] };
  if (walk.reach === 0 || walk.opened.has(refName(ref))) {
    return { type, description: target.description, facts: factsOf(target), members: [] };
  }
  walk.opened.add(refName(ref));
  return { ...read(target, { ...walk, reach: walk.reach - 1 }), type };
}

/** Names an option by the field that tells it from the others, if it has one. */
function optionName({ members }: Shape, index: number): string {
  const tag = members.find(({ kind, type }) => kind === 'field' && type.length === 1 && /^"/.test(String(type[0])));
  return tag ? `${tag.name}: ${String(tag.type[0])}` : `Option ${index + 1}`;
}

function unionShape(schemas: JsonSchema[], walk: Walk): Shape {
  const options = schemas.map((schema) => read(schema, walk));
  const type = joined(options.map((option) => option.type), ' | ');
  const present = options.filter((option) => option.type[0] !== 'null');
  if (present.length === 1) return { ...present[0], type };
  const members = options.map((option, index): Member =>
    ({ ...option, kind: 'option', name: optionName(option, index) }));
  return { type, facts: [], members: options.some(needsWords) ? members : [] };
}

function intersectionShape(shapes: Shape[], type: TypeLabel): Shape {
  return {
    ...Object.assign({}, ...shapes),
    type,
    description: shapes.find((shape) => shape.description)?.description,
    facts: shapes.flatMap((shape) => shape.facts),
    members: shapes.flatMap((shape) => shape.members),
  };
}

function objectShape(schema: JsonSchema, walk: Walk): Shape {
  const required = new Set<string>(Array.isArray(schema.required) ? schema.required : []);
  const members = Object.entries<JsonSchema>(schema.properties ?? {})
    .map(([name, field]): Member => ({ ...read(field, walk), kind: 'field', name, required: required.has(name) }));
  const others = isSchema(schema.additionalProperties) ? schema.additionalProperties : undefined;
  const rest = members.length > 0 ? 'any other key' : 'any key';
  for (const [pattern, field] of Object.entries<JsonSchema>(schema.patternProperties ?? {})) {
    members.push({ ...read(field, walk), kind: 'keys', name: `keys matching ${pattern}` });
  }
  if (others) members.push({ ...read(others, walk), kind: 'keys', name: rest });
  const facts = schema.additionalProperties === true ? [{ text: 'other fields allowed' }] : [];
  return { type: ['object'], facts, members };
}

function arrayShape(schema: JsonSchema, walk: Walk): Shape {
  const positions: unknown = schema.prefixItems ?? schema.items;
  if (Array.isArray(positions)) {
    const members = positions.map((item, index): Member =>
      ({ ...read(item, walk), kind: 'position', name: `[${index}]` }));
    const labels = members.flatMap((member, index) => (index > 0 ? [', ', ...member.type] : member.type));
    const more = schema.prefixItems ? schema.items : schema.additionalItems;
    const rest = isSchema(more) ? [', ...', ...read(more, walk).type, '[]'] : [];
    return { type: ['[', ...labels, ...rest, ']'], facts: [], members: members.some(needsWords) ? members : [] };
  }
  const item = read(schema.items ?? {}, walk);
  const compound = item.type.some((piece) => typeof piece === 'string' && piece.includes(' '));
  return {
    ...item,
    type: compound ? ['(', ...item.type, ')[]'] : [...item.type, '[]'],
    facts: item.facts.map((fact) => ({ ...fact, text: `each: ${fact.text.replace(/^each: /, '')}` })),
    via: `[]${item.via ?? ''}`,
  };
}

function typedShape(type: string, schema: JsonSchema, walk: Walk): Shape {
  if (type === 'object') return objectShape(schema, walk);
  if (type === 'array') return arrayShape(schema, walk);
  if (schema['x-file']) return { type: ['file'], facts: [], members: [] };
  const format = type === 'null' ? undefined : (schema.format ?? schema.contentEncoding);
  return { type: [format ? `${type} (${format})` : type], facts: [], members: [] };
}

/** Each way in which a schema says what its value is. Most schemas have one. */
function statements(schema: JsonSchema, walk: Walk): Shape[] {
  if (typeof schema.$ref === 'string') return [namedShape(schema.$ref, walk)];
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values?.length === 1) return [{ type: [JSON.stringify(values[0])], facts: [], members: [] }];
  const implied = schema.properties ? 'object' : schema.items ? 'array' : [];
  const types = [schema.type ?? values?.map((value: unknown) => (value === null ? 'null' : typeof value)) ?? implied];
  const own = [...new Set<string>(types.flat())].map((type) => typedShape(type, schema, walk));
  return [
    ...(own.length > 0 ? [intersectionShape(own, joined(own.map((shape) => shape.type), ' | '))] : []),
    ...[schema.anyOf, schema.oneOf].filter(Array.isArray).map((options) => unionShape(options, walk)),
    ...(schema.allOf ?? []).map((part: JsonSchema) => read(part, walk)),
  ];
}

function read(schema: JsonSchema | boolean, walk: Walk): Shape {
  if (!isSchema(schema)) return { type: [schema === false ? 'never' : 'any'], facts: [], members: [] };
  const parts = statements(schema, walk);
  const labels = parts.map((part) => part.type).filter((label) => label.length > 1 || label[0] !== 'any');
  const shape = intersectionShape(parts, labels.length > 0 ? joined(labels, ' & ') : ['any']);
  return {
    ...shape,
    description: schema.description ?? shape.description,
    facts: [...factsOf(schema), ...shape.facts],
    ...(schema.deprecated && { deprecated: true }),
    ...(schema['x-unconverted'] && { type: ['unknown'], unconverted: String(schema['x-unconverted']) }),
  };
}

/** Reads a schema. Named types open in place, two deep; `named` is the type whose own entry this is. */
export function shapeOf(schema: JsonSchema, description: ApiDescription, named?: string): Shape {
  return read(schema, { description, opened: new Set(named === undefined ? [] : [named]), reach: named ? 0 : 2 });
}

/** A shape that stands under a text, and does not repeat it. */
export function shapeUnder(text: string | undefined, shape: Shape): Shape {
  return shape.description === text ? { ...shape, description: undefined } : shape;
}
