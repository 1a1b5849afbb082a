// How the time to build the docs site grows with the API. Linear growth gives a ratio of 10.
import { renderSite } from '../dist/src/tools/index.js';

const ROUNDS = 7;
const SIGNALS_A_SERVICE = 20;

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function signal(index) {
  const service = Math.floor(index / SIGNALS_A_SERVICE);
  return {
    name: `service${service}.signal${index}`,
    description: `Changes record ${index}. Nothing is saved unless **every** line is valid; see \`lines\`.`,
    params: [
      { name: 'id', required: true, schema: { type: 'string', pattern: '^r-\\d{4}$', description: 'The record.' } },
      { name: 'lines', required: true, schema: { type: 'array', minItems: 1, items: ref('Line') } },
      { name: 'note', schema: { type: 'string', maxLength: 200, default: '' } },
    ],
    result: { name: 'result', schema: ref(`Record${service}`) },
    errors: [{ code: -32008, message: 'There is no such record.', data: { 'x-type': 'not_found' } }],
    'x-policy': [{ name: 'signedIn' }],
  };
}

function apiOf(signals) {
  const services = signals / SIGNALS_A_SERVICE;
  const line = { type: 'object', properties: { sku: { type: 'string' }, count: { type: 'integer', minimum: 1 } } };
  const record = { type: 'object', properties: { lines: { type: 'array', items: ref('Line') } } };
  return {
    openrpc: '1.3.2',
    info: { title: 'Benchmark', version: '1.0.0' },
    'x-signalyard': 1,
    'x-services': times(services, (index) => ({ name: `service${index}`, needs: { services: ['service0'] } })),
    methods: times(signals, signal),
    components: { schemas: Object.fromEntries([['Line', line], ...times(services, (n) => [`Record${n}`, record])]) },
  };
}

function timeToBuild(api) {
  const start = performance.now();
  renderSite(api);
  return performance.now() - start;
}

const apis = [apiOf(100), apiOf(1000)];
apis.forEach(timeToBuild);
// The sizes take turns, so that a busy moment on the machine falls on both.
const rounds = times(ROUNDS, () => apis.map(timeToBuild));
const [small, large] = apis.map((_, size) => rounds.map((round) => round[size]).sort((a, b) => a - b)[ROUNDS >> 1]);
console.log(`Docs site, median of ${ROUNDS}: 100 signals ${small.toFixed(0)} ms, 1,000 signals ${large.toFixed(0)} ms`);
console.log(`Ratio: ${(large / small).toFixed(1)}`);
