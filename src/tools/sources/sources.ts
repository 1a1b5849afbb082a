import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Service } from '../../app/service-types.js';
import { redact } from '../../channel/address.js';
import { normalize } from '../../description/normalize.js';
import { readDescription } from '../../description/read.js';
import { isModule } from '../../files/setups.js';
import type { ApiDescription } from '../../protocol/description.js';
import { reasonOf } from '../../protocol/errors.js';
import { checkOptions } from '../../runtime/options.js';
import type { Source, SourceOptions } from './source-types.js';

/** What is wanted of each kind of source. */
interface Readers<Reading> {
  server(server: Service): Reading;
  description(description: ApiDescription): Reading;
}

const DESCRIPTION_LIMITS = { messageBytes: 64 * 1024 * 1024, depth: 1000 };

/** Reads each source. All the setup modules start on one server, as they would under `serve`, and come first. */
export async function readSources<Reading>(
  sources: Source | readonly Source[],
  options: SourceOptions,
  readers: Readers<Reading>,
): Promise<Reading[]> {
  checkOptions('Reading sources', options, ['meta', 'timeout', 'onWarning', 'config']);
  const all = [sources].flat().map(withoutUrlObjects);
  if (all.length === 0) throw new TypeError('Give at least one source');
  const modules = all.filter(holdsSetups) as string[];
  const readings: Reading[] = modules.length > 0 ? [await readSetups(modules, options, readers.server)] : [];
  for (const source of all.filter((each) => !holdsSetups(each))) {
    readings.push(readers.description(await descriptionIn(source, options)));
  }
  return readings;
}

function withoutUrlObjects(source: Source): string | ApiDescription {
  if (!(source instanceof URL)) return source;
  return source.protocol === 'file:' ? fileURLToPath(source) : source.href;
}

export function isUrl(source: string): boolean {
  return /^[a-z][a-z\d+]+:\/\//i.test(source);
}

function holdsSetups(source: string | ApiDescription): boolean {
  if (typeof source !== 'string' || isUrl(source)) return false;
  const entry = statSync(source, { throwIfNoEntry: false });
  if (entry) return entry.isDirectory() || isModule(source);
  const advice = /^[^/\\]+:\d+(\/|$)/.test(source) ? '; a server\'s URL starts with http:// or tcp://' : '';
  throw new Error(`There is no file or folder ${redact(source)}${advice}`);
}

async function readSetups<Reading>(
  paths: string[],
  { timeout, onWarning = console.error, config = {} }: SourceOptions,
  read: (server: Service) => Reading,
): Promise<Reading> {
  const { Service } = await import('../../app/service.js');
  const server = Service({
    ...config.server,
    describeOnly: true,
    setupTimeout: timeout ?? config.server?.setupTimeout,
    onError: (error) => onWarning(reasonOf(error)),
  });
  try {
    for (const [name, target] of Object.entries(config.connect ?? {})) server.services.connect(name, target);
    await config.configure?.(server);
    await server.load(paths);
    return read(server);
  } finally {
    await server.close({ timeout: 0 });
  }
}

async function descriptionIn(source: string | ApiDescription, options: SourceOptions): Promise<ApiDescription> {
  if (typeof source !== 'string') return normalize(source);
  return isUrl(source) ? discover(source, options) : readDescription(source);
}

async function discover(url: string, { meta, timeout }: SourceOptions): Promise<ApiDescription> {
  const [{ Services }, { clientFor }] = await Promise.all([
    import('../../app/services.js'),
    import('../../app/urls.js'),
  ]);
  const client = Services({ timeout, limits: DESCRIPTION_LIMITS });
  // On a broker there is no one server to ask, so the URL names a service: `nats://localhost#stock`.
  const [address, service = 'rpc'] = url.split(/#(?=[^/@]+$)/);
  try {
    const channel = clientFor(address);
    client.connect(service, channel);
    if (channel.publishes && service === 'rpc') throw new Error('on a broker, add the service to ask, as in #stock');
    return normalize(await client.describe(service, { meta }));
  } catch (cause) {
    throw new Error(`Cannot get a description from ${redact(url)}: ${reasonOf(cause)}`, { cause });
  } finally {
    await client.close();
  }
}
