import { loadPeer } from '../../runtime/optional-peer.js';

const PEERS = ['api', 'sdk-metrics', 'exporter-prometheus'].map((name) => `@opentelemetry/${name}`);

/** Loads one of the packages that the metrics port needs. If any is missing, the error names them all. */
export function loadMetricsPeer<Module>(load: () => Promise<Module>): Promise<Module> {
  return loadPeer('@opentelemetry/', load).catch((error: Error) => {
    if (!error.message.includes('npm install')) throw error;
    throw new Error(`--metrics needs OpenTelemetry. Install it with: npm install ${PEERS.join(' ')}`, { cause: error });
  });
}
