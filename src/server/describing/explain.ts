import type { Catalog } from '../catalog.js';
import { stagesOf } from '../declaring/steps.js';
import type { Route } from '../running/route.js';

/** The way of a call to one signal or event subscription. */
export interface Explanation {
  /** `service.signal` or `service.event`. */
  method: string;
  kind: 'signal' | 'event';
  /** In the order in which a call passes them. */
  steps: {
    kind: 'middleware' | 'filter' | 'vocabulary' | 'validation' | 'concurrency' | 'handler' | 'stage' | 'result';
    /** Which one, where there can be several. */
    name?: string;
  }[];
}

/** @internal */
export function explain(catalog: Catalog): Explanation[] {
  return catalog.serving.flatMap((service) => [
    ...[...service.signals.keys()].map((name) => explainRoute('signal', catalog.routeTo(service, name)!)),
    ...[...service.events.keys()].map((name) => explainRoute('event', catalog.routeToEvent(service, name)!)),
  ]);
}

function explainRoute(kind: Explanation['kind'], { method, middleware, input, signal }: Route): Explanation {
  type Steps = Explanation['steps'];
  const named = (step: Steps[0]['kind'], names: string[]): Steps => names.map((name) => ({ kind: step, name }));
  const stages = stagesOf(signal.handler).names;
  const steps: Steps = [
    ...named('middleware', middleware.map(({ name }) => name || 'anonymous')),
    ...named('filter', input.filters.map(({ name }) => name)),
    ...named('vocabulary', input.words.map(({ name }) => name)),
    { kind: 'validation' },
    ...named('concurrency', signal.concurrency ? [`${signal.concurrency.limit} at once, ${signal.concurrency.queue} waiting`] : []),
    ...(stages.length > 0 ? named('stage', stages) : [{ kind: 'handler' as const }]),
    ...(signal.result ? [{ kind: 'result' as const }] : []),
  ];
  return { method, kind, steps };
}
