import type { MetricData, ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { reasonOf } from '../../protocol/errors.js';
import { sendText } from '../../transports/http/responses.js';
import { openPort, type Port } from '../port.js';
import type { Reading } from './meter.js';
import { loadMetricsPeer } from './peers.js';

/** Answers `GET /metrics` with what `read` gives, in Prometheus's text format. */
export async function serveMetrics(read: () => Promise<Reading[]>, port: number, host?: string): Promise<Port> {
  const { PrometheusSerializer } = await loadMetricsPeer(() => import('@opentelemetry/exporter-prometheus'));
  // No prefix, timestamps or labels of its own.
  const serializer = new PrometheusSerializer(undefined, false, undefined, true, true);
  const opened = await openPort(({ method, url }, response) => {
    if (url!.split('?')[0] !== '/metrics') return sendText(response, 404, 'The metrics are at /metrics');
    if (method !== 'GET') return sendText(response.setHeader('allow', 'GET'), 405, 'Use GET');
    read().then((readings) => serializer.serialize(joined(readings))).then(
      (text) => response.writeHead(200, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' })
        .end(text.endsWith('\n') ? text : `${text}\n`),
      (error) => sendText(response, 500, reasonOf(error)),
    );
  }, port, host);
  return { ...opened, url: `${opened.url}/metrics` };
}

/** Each metric once, with every process's series. They are not summed, or a restart would make a counter fall. */
function joined(readings: Reading[]): ResourceMetrics {
  const byName = new Map<string, MetricData>();
  for (const { process, pid, metrics } of readings) {
    for (const metric of metrics) {
      const { name } = metric.descriptor;
      const own = metric.dataPoints.map((point) => ({ ...point, attributes: { ...point.attributes, process, pid } }));
      byName.set(name, { ...metric, dataPoints: [...byName.get(name)?.dataPoints ?? [], ...own] } as MetricData);
    }
  }
  const resource = { attributes: {} } as ResourceMetrics['resource'];
  return { resource, scopeMetrics: [{ scope: { name: 'signalyard' }, metrics: [...byName.values()] }] };
}
