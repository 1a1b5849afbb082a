import type { Catalog } from '../catalog.js';
import type { Route } from '../running/route.js';

/** The way of a call to one signal or event subscription. */
export interface Explanation {
  /** `service.signal` or `service.event`. */
  method: string;
  kind: 'signal' | 'event';
  /** In the order in which a call passes them. */
  steps: {
    kind:
      | 'middleware' | 'guard' | 'filter' | 'vocabulary' | 'validation' | 'concurrency' | 'once' | 'transaction'
      | 'handler' | 'stage' | 'result';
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

function explainRoute(kind: Explanation['kind'], { method, explained }: Route): Explanation {
  return { method, kind, steps: structuredClone(explained) };
}
