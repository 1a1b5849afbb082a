import { canonical } from '../../description/canonical.js';
import type { Validator } from '../../description/contract/validator.js';
import { exampleData, sample } from '../../description/sample.js';
import { type ApiDescription, inputSchema, type SignalDescription } from '../../protocol/description.js';
import { ServiceError } from '../../protocol/errors.js';
import { once } from '../../schema/rule.js';
import { summarize } from '../../schema/validation-error.js';

/**
 * A handler whose result fits the signal's schema: that of the example with this very data, or of another example, or
 * one made from the schema. For a streaming signal, it gives the list of the items.
 */
export function answering(
  signal: SignalDescription,
  api: ApiDescription,
  validator: Validator,
): (data: unknown) => unknown {
  if (!signal.result) return () => null;
  const { schema } = signal.result;
  const input = inputSchema(signal);

  const examples = once(() => (signal.examples ?? []).flatMap(({ params, result: { value } = {} }) => {
    // An example of a stream may give all the items, or just one.
    const readings = value === undefined ? [] : signal['x-stream'] ? [value, [value]] : [value];
    const valid = readings.map((each) => validator.check(schema, each)).find(({ issues }) => issues.length === 0);
    const data = canonical(validator.check(input, exampleData(signal, params)).value);
    return valid ? [{ data, result: valid.value }] : [];
  }));

  const made = once(() => {
    const first = validator.check(schema, sample(schema, api));
    // Checking each part as it is made compiles a schema for each, so that is the second try.
    const best = first.issues.length === 0 ? first : validator.check(schema, sample(schema, api, validator.fits));
    if (best.issues.length === 0) return best.value;
    const message = `The mock cannot make a valid result for ${signal.name} (${summarize(first.issues)})`;
    throw new ServiceError(`${message}: give it an example`, { type: 'internal' });
  });

  return (data) => {
    const sent = canonical(data);
    const example = examples().find((each) => each.data === sent) ?? examples().at(0);
    // Middleware may change what it is given.
    return structuredClone(example ? example.result : made());
  };
}
