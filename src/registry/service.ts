import { ServiceError } from '../protocol/errors.js';
import { now } from '../runtime/deadlines.js';
import type { Infer } from '../schema/index.js';
import type { Scope } from '../server/declaring/scope-types.js';
import { LONGEST_LEASE } from './driver.js';

const MOST_INSTANCES = 10_000;
/** Bytes of JSON, so that the fields of a later release fit and a full registry stays small. */
const LARGEST_RECORD = 4096;

/** The embedded registry: an ordinary service, to be hosted under the name `registry`. It keeps records in memory. */
export function registryService(s: Scope): void {
  type Instance = Infer<typeof instance>;
  const leases = new Map<string, { instance: Instance; expires: number }>();
  const keyOf = ({ name, id }: { name: string; id: string }) => JSON.stringify([name, id]);
  const live = (): Instance[] => {
    const time = now();
    for (const [key, { expires }] of leases) if (expires <= time) leases.delete(key);
    return [...leases.values()].map(({ instance }) => instance);
  };

  const name = s.String({ min: 1, example: 'stock', _doc: 'The name of a service.' });
  const id = s.String({ min: 1, example: 'c1d7e2', _doc: 'Tells apart processes that share an address.' });
  const instance = s.Named('Instance', s.Object({ strict: false, _doc: 'One running copy of a service.' }, {
    format: s.Integer({ min: 1, example: 1, _doc: 'The version of this record’s format.' }),
    id,
    name,
    version: s.String({ min: 1, example: '1.2.0', _doc: 'Semver.' }),
    address: s.String({ min: 1, example: 'tcp://localhost:7002', _doc: 'The URL to call it at.' }),
    since: s.Integer({ min: 0, _doc: 'When it first announced itself, in milliseconds since 1970.' }),
  }));

  s.info({ version: '1.0.0', _doc: 'Knows which instances of which services are running, and where.' });

  s.on('announce', {
    _doc: 'Lists an instance until its lease runs out. Announcing it again renews the lease.',
    instance,
    lease: s.Integer({ min: 1, max: LONGEST_LEASE, example: 10_000, _doc: 'In milliseconds.' }),
  }, (data) => {
    const key = keyOf(data.instance);
    if (Buffer.byteLength(JSON.stringify(data.instance)) > LARGEST_RECORD) {
      throw new ServiceError(`The record is over the limit of ${LARGEST_RECORD} bytes`, { type: 'too_large' });
    }
    if (!leases.has(key) && leases.size >= MOST_INSTANCES && live().length >= MOST_INSTANCES) {
      throw new ServiceError(`The registry is at its limit of ${MOST_INSTANCES} instances`, { type: 'overloaded' });
    }
    leases.set(key, { instance: data.instance, expires: now() + data.lease });
  }, {
    idempotent: true,
    errors: {
      too_large: `The record has more than ${LARGEST_RECORD} bytes.`,
      overloaded: `${MOST_INSTANCES} instances are listed already.`,
    },
  });

  s.on('leave', { _doc: 'Takes an instance off the list.', name, id },
    (data) => void leases.delete(keyOf(data)), { idempotent: true });

  s.on('list', { _doc: 'The live instances of one service, or of all.', name: name.clone({ opt: true }) },
    (data) => live().filter(({ name: each }) => (data.name ? each === data.name : !each.startsWith('rpc.'))),
    { idempotent: true, result: s.Array([instance]) });
}
