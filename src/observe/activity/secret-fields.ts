import { resolveRef } from '../../description/refs.js';
import { mapSchema } from '../../description/walk.js';
import type { ApiDescription, FilterDescription, JsonSchema } from '../../protocol/description.js';

/** For each signal or event, the names of the fields and `meta` keys that its description marks as secret. */
export type SecretFields = [method: string, names: string[]][];

/** These take the place of a field's name where the whole of the data, or of the result, is secret. */
export const WHOLE = { data: '(data)', result: '(result)' };

/**
 * Marks a signal that takes named fields. If it is sent an array instead, nobody can tell which value is a secret, so
 * none is shown.
 */
export const BY_NAME = '(by name)';

/** They are what filters and guards read, and whatever a schema calls a password or `writeOnly`, at any depth. */
export function secretFieldsOf(api: ApiDescription): SecretFields {
  const named = ({ $ref }: JsonSchema): JsonSchema | undefined => ($ref ? resolveRef($ref, api) : undefined);

  const isSecret = (schema: JsonSchema | undefined, seen = new Set<JsonSchema>()): boolean => {
    if (typeof schema !== 'object' || seen.has(schema)) return false;
    seen.add(schema);
    const { format, writeOnly, items, anyOf = [], oneOf = [], allOf = [] } = schema;
    const parts = [named(schema), items, ...anyOf, ...oneOf, ...allOf] as JsonSchema[];
    return format === 'password' || writeOnly === true || parts.some((part) => isSecret(part, seen));
  };

  const namesOf = (fields: Record<string, JsonSchema | undefined>, policy: FilterDescription[] = []): string[] => {
    const names = new Set(policy.flatMap(({ fields: read = [], reads }) => read.concat(reads?.meta ?? [])));
    const schemas = new Set([{ properties: fields } as JsonSchema]);
    for (const root of schemas) {
      mapSchema(root, (schema) => {
        for (const [name, field] of Object.entries(schema.properties ?? {})) {
          if (isSecret(field as JsonSchema)) names.add(name);
        }
        if (named(schema)) schemas.add(named(schema)!);
        return schema;
      });
    }
    return [...names];
  };

  const all: SecretFields = [
    ...api.methods.map(({ name, params, result, 'x-whole': isWhole, 'x-policy': policy }): SecretFields[0] => {
      const fields = Object.fromEntries(params.map((param) => [isWhole ? WHOLE.data : param.name, param.schema]));
      const names = namesOf({ ...fields, [WHOLE.result]: result?.schema }, policy);
      return [name, isWhole ? names : [...names, BY_NAME]];
    }),
    ...(api['x-events'] ?? []).map((event): SecretFields[0] =>
      [`${event.service}.${event.name}`, namesOf({ [WHOLE.data]: event.schema }, event['x-policy'])]),
  ];
  return all.filter(([, names]) => names.length > 0);
}
