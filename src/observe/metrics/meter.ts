import type { MetricData } from '@opentelemetry/sdk-metrics';
import { measuring } from '../../otel/measuring.js';
import type { Observer } from '../../runtime/middleware.js';
import { loadMetricsPeer } from './peers.js';

/** One process's metrics since it started. They survive JSON. */
export interface Reading {
  process: string;
  pid: number;
  metrics: MetricData[];
}

/** Measures with a provider of its own, which leaves the global one to the user's SDK. */
export async function openMeter(name: string): Promise<{ middleware: Observer; read(): Promise<Reading> }> {
  const { MeterProvider, MetricReader } = await loadMetricsPeer(() => import('@opentelemetry/sdk-metrics'));
  const reader = new (class extends MetricReader {
    protected async onShutdown(): Promise<void> {}
    protected async onForceFlush(): Promise<void> {}
  })();
  return {
    middleware: measuring(new MeterProvider({ readers: [reader] }).getMeter('signalyard')),
    async read() {
      const { resourceMetrics: { scopeMetrics } } = await reader.collect();
      return { process: name, pid: process.pid, metrics: scopeMetrics.flatMap(({ metrics }) => metrics) };
    },
  };
}
