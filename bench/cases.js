/** What each contender is called. The key is a file in `contenders` and its export. */
const NAMES = {
  'signalyard.tcp': 'Signalyard, TCP',
  'signalyard.http': 'Signalyard, HTTP',
  'signalyard.unbatched': 'Signalyard, HTTP, batch: false',
  'signalyard.gateway': 'Signalyard, HTTP through a gateway',
  'signalyard.rest': 'Signalyard, REST',
  'signalyard.nats': 'Signalyard, NATS',
  'signalyard.local': 'Signalyard, in-process',
  'signalyard.validation': 'Signalyard, validate',
  'moleculer.tcp': 'Moleculer, TCP',
  'moleculer.local': 'Moleculer, in-process',
  'fastify.http': 'Fastify',
  'trpc.plain': 'tRPC',
  'trpc.batched': 'tRPC, batched',
  'orpc.http': 'oRPC',
  'grpc.http2': 'grpc-js (types only)',
  'zod.validation': 'Zod, parse',
  'bare.tcp': 'JSON lines (no checks)',
  'bare.local': 'JSON round trip (no checks)',
  'relay.http': 'HTTP through a relay (no checks)',
  'bare.nats': 'NATS client (no checks)',
};

/** `key` may end in a mode, as in `signalyard.tcp guarded`. */
export function nameOf(key) {
  const [name, mode] = key.split(' ');
  return NAMES[name] + { guarded: '', filtered: ', filters', undefined: ', bare' }[mode];
}

/** The same goals for our guards and for our filters, against a guarded peer. */
const guarded = (ours, theirs, least) => ['guarded', 'filtered'].map((mode) => [`${ours} ${mode}`, theirs, least]);

/**
 * A goal is `[ours, theirs, the least ratio for each call]`. `others` are measured for comparison, on the calls that they
 * list.
 */
export const CASES = [
  {
    name: 'tcp',
    inFlight: 64,
    goals: guarded('signalyard.tcp', 'moleculer.tcp guarded', { echo: 3.2, order: 1.9, list: 2.2, nested: 1.9 }),
    others: { 'grpc.http2 guarded': ['echo', 'order', 'list'] },
  },
  { name: 'tcp', inFlight: 1, goals: guarded('signalyard.tcp', 'moleculer.tcp guarded', { order: 1.1 }) },
  {
    name: 'http',
    inFlight: 64,
    goals: [
      ...guarded('signalyard.http', 'fastify.http guarded', { echo: 4.5, order: 2.8 }),
      ...guarded('signalyard.unbatched', 'fastify.http guarded', { echo: 0.9, list: 0.9 }),
    ],
    others: Object.fromEntries(['signalyard.rest', 'trpc.plain', 'trpc.batched', 'orpc.http']
      .map((name) => [`${name} guarded`, ['echo', 'order']])),
  },
  { name: 'http', inFlight: 1, goals: guarded('signalyard.unbatched', 'fastify.http guarded', { order: 0.9 }) },
  {
    name: 'wrk',
    inFlight: 128,
    goals: [
      ...guarded('signalyard.http', 'fastify.http guarded', { echo: 0.85 }),
      ['signalyard.http', 'fastify.http', { echo: 0.95 }],
    ],
  },
  {
    name: 'local',
    inFlight: 64,
    goals: guarded('signalyard.local', 'signalyard.local', { echo: 0.4 }),
    others: { 'moleculer.local guarded': ['echo'] },
  },
  {
    name: 'gateway',
    inFlight: 64,
    // The relay has the same goal, to show how much of a miss is the cost of any third process.
    goals: ['signalyard.gateway', 'relay.http'].map((through) => (
      [`${through} guarded`, 'signalyard.http guarded', { echo: 0.4, order: 0.4 }])),
  },
  {
    name: 'bare',
    inFlight: 64,
    goals: [
      ['signalyard.tcp', 'moleculer.tcp', { echo: 3.5, order: 1.8 }],
      ['signalyard.tcp', 'bare.tcp', { echo: 0.6, order: 0.85 }],
      ['signalyard.http', 'fastify.http', { echo: 6, order: 3 }],
      ['signalyard.unbatched', 'fastify.http', { echo: 0.9, order: 0.9 }],
      ['signalyard.rest', 'fastify.http', { echo: 0.8, order: 0.8 }],
      ['signalyard.local', 'bare.local', { echo: 1, order: 2.6 }],
    ],
  },
  {
    name: 'bare',
    inFlight: 1,
    goals: [
      ['signalyard.tcp', 'moleculer.tcp', { echo: 1.2 }],
      ['signalyard.unbatched', 'fastify.http', { echo: 0.9, order: 0.9 }],
      ['signalyard.validation', 'zod.validation', { order: 2 }],
    ],
  },
  { name: 'nats', inFlight: 64, goals: [['signalyard.nats', 'bare.nats', { echo: 0.8, order: 0.8 }]] },
];
