import type { ApiDescription, JsonSchema } from '../protocol/description.js';

/** The schema that a `$ref` points at. Nothing is fetched, so one into another document gives `undefined`. */
export function resolveRef(ref: string, description: ApiDescription): JsonSchema | undefined {
  const target = follow(ref, description);
  return target === undefined ? undefined : asSchema(target);
}

/** The name of the type that a `$ref` points at. */
export function refName(ref: string): string {
  return unescapeStep(ref.slice(ref.lastIndexOf('/') + 1));
}

/** The `$ref` of a named type. */
export function refTo(name: string): string {
  return `#/components/schemas/${encodeURIComponent(name.replaceAll('~', '~0').replaceAll('/', '~1'))}`;
}

/** Whatever a JSON pointer such as `#/components/errors/Gone` points at in a document. */
export function follow(ref: string, document: unknown): unknown {
  if (!ref.startsWith('#/')) return undefined;
  return ref.slice(2).split('/').map(unescapeStep).reduce<unknown>(
    (parent, key) => (parent && Object.hasOwn(parent, key) ? (parent as Record<string, unknown>)[key] : undefined),
    document,
  );
}

/** Stands for a reference that leads out of the document, so that nothing written from it has one that dangles. */
export function unread(ref: string): JsonSchema {
  return { 'x-unconverted': `It is defined in ${ref}, which was not read.` };
}

/** Spells out the schemas `true` and `false`, and takes a missing one to allow anything. */
export function asSchema(schema: unknown): JsonSchema {
  if (schema === false) return { not: {} };
  return isObject(schema) ? schema : {};
}

/** Whether a value is a JSON object. */
export function isObject(value: unknown): value is JsonSchema {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** `name`, or the first of `name2`, `name3`... that is not taken. */
export function freeName(name: string, taken: { has(name: string): boolean }): string {
  let free = name;
  for (let suffix = 2; taken.has(free); suffix++) free = `${name}${suffix}`;
  return free;
}

function unescapeStep(step: string): string {
  let decoded = step;
  try {
    decoded = decodeURIComponent(step);
  } catch {
    // A percent sign that its writer did not escape stands for itself.
  }
  return decoded.replaceAll('~1', '/').replaceAll('~0', '~');
}
