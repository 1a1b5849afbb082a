import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { defineConfig } from 'signalyard';
import { instrument } from 'signalyard/otel';

const exporter = new InMemorySpanExporter();
const tracerProvider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });

export default defineConfig({
  services: 'services',
  http: { port: 0 },
  server: { limits: { callsInFlight: 2 }, onError() {}, resolvers: { exporter: { spans: exporter } } },
  dev: true,
  log: true,
  metrics: { port: 0 },
  configure: (server) => instrument(server, { tracerProvider }),
});
