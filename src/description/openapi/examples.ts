import type { ExampleDescription, SignalDescription } from '../../protocol/description.js';
import { freeName } from '../refs.js';

/** The `examples` member for one part of a request or an answer. An example that lacks the part is left out. */
export function examplesOf(signal: SignalDescription, partOf: (example: ExampleDescription) => unknown): object {
  const names = new Set<string>();
  const examples = (signal.examples ?? []).flatMap((example) => {
    // Every part has the same key for one example, which is how viewers pair a request with its answer.
    const key = freeName(example.name.replace(/[^\w.-]+/g, '_'), names);
    names.add(key);
    const value = partOf(example);
    return value === undefined ? [] : [[key, { summary: example.name, description: example.description, value }]];
  });
  return examples.length > 0 ? { examples: Object.fromEntries(examples) } : {};
}
