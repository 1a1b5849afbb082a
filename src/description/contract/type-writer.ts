import type { JsonSchema } from '../../protocol/description.js';
import { asSchema, refName } from '../refs.js';
import { typesOf } from '../shape.js';
import { allowsNothing } from './cases.js';

/** One line of an object type. */
export interface Member {
  name: string;
  type: string;
  optional?: boolean;
  comment?: string;
}

/** Writes schemas as TypeScript types. */
export class TypeWriter {
  /** `identifiers` gives the TypeScript name of each named type, and `fileType` that of a file to send. */
  constructor(private readonly identifiers: Map<string, string>, private readonly fileType: () => string) {}

  type(schema: unknown): string {
    return union(this.choices(asSchema(schema)));
  }

  /** The members of the union that a schema comes to. */
  private choices(schema: JsonSchema): string[] {
    if (allowsNothing(schema)) return [];
    if ('const' in schema || schema.enum) return ('const' in schema ? [schema.const] : schema.enum).map(literal);
    const { $ref, allOf = [], anyOf, oneOf } = schema;
    const isComposed = Boolean($ref ?? anyOf ?? oneOf ?? allOf[0]);
    const ownTypes = isComposed && !schema.properties ? [] : typesOf(schema) ?? [];
    const factors: string[][] = [
      ...(ownTypes.length > 0 ? [ownTypes.map((type) => this.ofType(type, schema))] : []),
      ...($ref ? [[($ref.startsWith('#/') && this.identifiers.get(refName($ref))) || 'unknown']] : []),
      ...allOf.map((part: unknown) => this.choices(asSchema(part))),
      ...[anyOf, oneOf].filter(Boolean).map((branches: unknown[]) => (
        branches.flatMap((branch) => this.choices(asSchema(branch)))
      )),
    ].filter((factor) => !factor.includes('unknown'));
    if (factors.length === 0) return isComposed && schema.type ? this.choices({ type: schema.type }) : ['unknown'];
    return factors.length === 1 ? factors[0] : [`(${factors.map(operand).join(' & ')})`];
  }

  private ofType(type: string, schema: JsonSchema): string {
    if (type === 'object') return this.object(schema);
    if (type === 'array') return this.array(schema);
    if (type === 'integer') return 'number';
    if (type === 'string' && schema['x-file']) return this.fileType();
    return ['string', 'number', 'boolean', 'null'].includes(type) ? type : 'unknown';
  }

  private object(schema: JsonSchema): string {
    const { properties = {}, additionalProperties: others, patternProperties } = schema;
    const required: string[] = Array.isArray(schema.required) ? schema.required : [];
    const keys: string[] | undefined = schema.propertyNames?.enum;
    const members = [...new Set([...Object.keys(properties), ...required, ...keys ?? []])].map((name) => {
      const isListed = Object.hasOwn(properties, name);
      const field = asSchema(isListed ? properties[name] : patternProperties ? {} : others);
      return { name, type: this.type(field), optional: !required.includes(name), comment: commentOn(field) };
    });
    if (members.length === 0) return `{ [key: string]: ${patternProperties ? 'unknown' : this.type(others)} }`;
    if (keys || !(others || patternProperties)) return objectType(members);
    const isRecord = Object.keys(properties).length === 0 && !patternProperties;
    return objectType(members, `[key: string]: ${isRecord ? this.type(others) : 'unknown'};`);
  }

  private array({ items, prefixItems, additionalItems, minItems = 0, maxItems = Infinity }: JsonSchema): string {
    const tuple: unknown[] | undefined = prefixItems ?? (Array.isArray(items) ? items : undefined);
    const others = this.choices(asSchema(Array.isArray(items) ? additionalItems : items));
    if (!tuple) return `${operand(others)}[]`;
    const places = tuple.map((item, index) => (
      index < minItems ? this.type(item) : `${operand(this.choices(asSchema(item)))}?`
    ));
    const isOpen = others.length > 0 && maxItems > tuple.length;
    return `[${[...places, ...(isOpen ? [`...${operand(others)}[]`] : [])].join(', ')}]`;
  }
}

/** An object type, one member to a line. */
export function objectType(members: Member[], lastLine?: string): string {
  const lines = members.map(({ name, type, optional, comment }) => (
    `${docComment(comment)}${/^[A-Za-z_$][\w$]*$/.test(name) ? name : literal(name)}${optional ? '?' : ''}: ${type};`
  ));
  if (lastLine) lines.push(lastLine);
  return lines.length === 0 ? '{}' : `{\n${lines.join('\n').replace(/^/gm, '  ')}\n}`;
}

/** A doc comment and the line break after it, or nothing. No text can end it early. */
export function docComment(text = ''): string {
  const lines = text.trim().replaceAll('*/', '*\\/').split(/\r\n|[\n\r\u2028\u2029]/);
  if (lines.length === 1) return lines[0] && `/** ${lines[0]} */\n`;
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join('\n')}\n */\n`;
}

/** What an editor should show for a schema. */
export function commentOn(schema: JsonSchema): string {
  const byDefault = schema.default !== undefined && `@default ${JSON.stringify(schema.default)}`;
  return [schema.description, byDefault, schema.deprecated && '@deprecated'].filter(Boolean).join('\n');
}

/** The type of just this value. */
export function literal(value: unknown): string {
  return JSON.stringify(value).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
}

function union(choices: string[]): string {
  return [...new Set(choices)].join(' | ') || 'never';
}

function operand(choices: string[]): string {
  return new Set(choices).size > 1 ? `(${union(choices)})` : union(choices);
}
