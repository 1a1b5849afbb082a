import { canonical } from '../../description/canonical.js';
import type { Validator } from '../../description/contract/validator.js';
import { exampleData, sample } from '../../description/sample.js';
import type { ApiDescription, SignalDescription } from '../../protocol/description.js';
import { ServiceError } from '../../protocol/errors.js';
import { summarize } from '../../schema/validation-error.js';

/**
 * A result that fits the signal's schema: that of the example with this very data, or of another example, or one made
 * from the schema. For a streaming signal, the list of its items.
 */
export function answerFor(
  signal: SignalDescription,
  data: unknown,
  api: ApiDescription,
  validator: Validator,
): unknown {
  if (!signal.result) return null;
  const { schema } = signal.result;
  const examples = (signal.examples ?? []).filter(({ result }) => result?.value !== undefined);
  const exact = examples.filter(({ params }) => canonical(exampleData(signal, params)) === canonical(data));
  // An example of a stream may give all the items, or just one.
  const given = [...exact, ...examples].map(({ result }) => result!.value)
    .flatMap((value) => (signal['x-stream'] ? [value, [value]] : [value]));
  for (const candidate of given) {
    const { value, issues } = validator.check(schema, candidate);
    if (issues.length === 0) return value;
  }

  const { value, issues } = validator.check(schema, sample(schema, api));
  if (issues.length === 0) return value;
  const message = `The mock cannot make a valid result for ${signal.name} (${summarize(issues)}): give it an example`;
  throw new ServiceError(message, { type: 'internal' });
}
