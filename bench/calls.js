// The calls that every contender serves, with the same rules in each schema language.

const SKU = /^[A-Z]{3}-\d{4}$/;
const POSTCODE = /^[A-Z\d ]{3,10}$/;
const COUNTRIES = ['DE', 'FR', 'GB', 'US'];

const order = {
  id: 'order-2026-000123',
  express: false,
  customer: {
    name: 'Example Tea Rooms', level: 3, address: { street: '12 Mill Lane', postcode: 'YO1 7HH', country: 'GB' },
  },
  lines: Array.from({ length: 12 }, (_, at) => (
    { sku: `TEA-${1000 + at}`, name: `Loose leaf blend no. ${at}`, quantity: at + 1, price: 6.5 + at })),
};

const rows = Array.from({ length: 50 }, (_, at) => (
  { sku: `TEA-${1000 + at}`, name: `Loose leaf blend no. ${at}`, quantity: at + 1, price: 6.5 + at }));

/** `nested` has none here: each contender calls its own `echo` from it, as the same user. */
export const handlers = {
  echo: async ({ text }) => ({ text }),
  order: async ({ id, lines }) => ({ id, total: lines.reduce((sum, line) => sum + line.quantity * line.price, 0) }),
  list: async ({ limit }) => ({ rows: rows.slice(0, limit) }),
};

/** `invalid` must be refused by each contender that claims to validate. */
export const calls = {
  echo: { data: { text: 'hello' }, invalid: { text: 'x'.repeat(101) }, isRight: (answer) => answer.text === 'hello' },
  order: {
    data: order,
    invalid: { ...order, lines: [{ ...order.lines[0], sku: 'tea' }] },
    isRight: (answer) => answer.total === 1079 && answer.id === order.id,
  },
  list: { data: { limit: 50 }, invalid: { limit: 0 }, isRight: (answer) => answer.rows[49].quantity === 50 },
};
calls.nested = calls.echo;

/** `t` has the builders of one schema language. */
function schemasIn(t) {
  const address = t.object({ street: t.text(1, 100), postcode: t.matching(POSTCODE), country: t.oneOf(COUNTRIES) });
  const line = t.object({
    sku: t.matching(SKU), name: t.text(1, 80), quantity: t.integer(1, 999), price: t.number(0, 1e6),
  });
  const text = t.object({ text: t.text(0, 100) });
  const customer = t.object({ name: t.text(1, 80), level: t.integer(0, 9), address });
  return {
    echo: { data: text, result: text },
    order: {
      data: t.object({ id: t.text(1, 40), express: t.boolean(), customer, lines: t.list(line, 1, 100) }),
      result: t.object({ id: t.text(1, 40), total: t.number(0, 1e9) }),
    },
    list: { data: t.object({ limit: t.integer(1, 100) }), result: t.object({ rows: t.list(line, 0, 100) }) },
    nested: { data: text, result: text },
  };
}

export const signalyardSchemas = (s) => schemasIn({
  text: (min, max) => s.String({ min, max }),
  matching: (regex) => s.String({ regex }),
  oneOf: (values) => s.String({ enum: values }),
  integer: (min, max) => s.Integer({ min, max }),
  number: (min, max) => s.Number({ min, max }),
  boolean: () => s.Boolean(),
  list: (item, minLength, maxLength) => s.Array({ minLength, maxLength }, [item]),
  object: (fields) => s.Object(fields),
});

export const zodSchemas = (z) => schemasIn({
  text: (min, max) => z.string().min(min).max(max),
  matching: (regex) => z.string().regex(regex),
  oneOf: (values) => z.enum(values),
  integer: (min, max) => z.int().min(min).max(max),
  number: (min, max) => z.number().min(min).max(max),
  boolean: () => z.boolean(),
  list: (item, min, max) => z.array(item).min(min).max(max),
  object: (fields) => z.strictObject(fields),
});

export const jsonSchemas = () => schemasIn({
  text: (minLength, maxLength) => ({ type: 'string', minLength, maxLength }),
  matching: (regex) => ({ type: 'string', pattern: regex.source }),
  oneOf: (values) => ({ type: 'string', enum: values }),
  integer: (minimum, maximum) => ({ type: 'integer', minimum, maximum }),
  number: (minimum, maximum) => ({ type: 'number', minimum, maximum }),
  boolean: () => ({ type: 'boolean' }),
  list: (items, minItems, maxItems) => ({ type: 'array', items, minItems, maxItems }),
  object: (properties) => (
    { type: 'object', properties, required: Object.keys(properties), additionalProperties: false }),
});

export const moleculerSchemas = () => schemasIn({
  text: (min, max) => ({ type: 'string', min, max }),
  matching: (pattern) => ({ type: 'string', pattern }),
  oneOf: (values) => ({ type: 'string', enum: values }),
  integer: (min, max) => ({ type: 'number', integer: true, min, max }),
  number: (min, max) => ({ type: 'number', min, max }),
  boolean: () => ({ type: 'boolean' }),
  list: (items, min, max) => ({ type: 'array', items, min, max }),
  object: (props) => ({ type: 'object', strict: true, props }),
});

/** A member for each call, made from its name. */
export const eachCall = (make) => Object.fromEntries(Object.keys(calls).map((name) => [name, make(name)]));
