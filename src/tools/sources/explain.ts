import { describesResult } from '../../description/sample.js';
import type { ApiDescription, FilterDescription, SignalDescription } from '../../protocol/description.js';
import type { Explanation } from '../../server/describing/explain.js';
import type { Source, SourceOptions } from './source-types.js';
import { readSources } from './sources.js';

type Steps = Explanation['steps'];

const PARTIAL = 'A description does not show middleware, vocabulary, transactions or stages; '
  + 'explain the setup modules to see those';

/** For each signal and event, the steps that a call passes through. Only setup modules show every one. */
export async function explain(
  sources: Source | readonly Source[],
  options: SourceOptions = {},
): Promise<Explanation[]> {
  let isPartial = false;
  const readings = await readSources(sources, options, {
    server: (server) => server.explain(),
    description(description) {
      isPartial = true;
      return explainDescribed(description);
    },
  });
  if (isPartial) (options.onWarning ?? console.error)(PARTIAL);
  return readings.flat();
}

function explainDescribed({ methods, 'x-events': events = [] }: ApiDescription): Explanation[] {
  return [
    ...methods.map((signal): Explanation => ({ method: signal.name, kind: 'signal', steps: stepsOf(signal) })),
    ...events.map((event): Explanation => ({
      method: `${event.service}.${event.name}`,
      kind: 'event',
      steps: [...stepsBefore(event['x-policy']), ...handling(event['x-once'])],
    })),
  ];
}

function stepsOf(signal: SignalDescription): Steps {
  const steps = stepsBefore(signal['x-policy']);
  const concurrency = signal['x-concurrency'];
  if (concurrency) {
    steps.push({ kind: 'concurrency', name: `${concurrency.limit} at once, ${concurrency.queue} waiting` });
  }
  steps.push(...handling(signal['x-once']));
  if (describesResult(signal)) steps.push({ kind: 'result' });
  return steps;
}

function handling(isOnce: boolean | undefined): Steps {
  return isOnce ? [{ kind: 'once' }, { kind: 'handler' }] : [{ kind: 'handler' }];
}

function stepsBefore(policy: FilterDescription[] = []): Steps {
  return [...policy.map(({ name, kind = 'filter' as const }) => ({ kind, name })), { kind: 'validation' }];
}
