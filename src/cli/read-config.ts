import { dirname, relative, resolve } from 'node:path';
import type { Config } from '../app/define-config.js';
import { importFile } from '../files/import-file.js';
import { isRecord } from '../protocol/messages.js';
import { at, FLAG, FUNCTION, NAME, NAMES, OBJECT, objectOf } from '../runtime/option-kinds.js';
import { checkOptions, checkValue, type Kind, POSITIVE, resolveLimits } from '../runtime/options.js';
import { PATTERNS } from '../server/access/exposure.js';
import { SERVER_OPTIONS } from '../server/settings.js';
import { ENDPOINT_OPTIONS } from '../transports/http/endpoint.js';
import { TCP_OPTIONS } from '../transports/tcp/server.js';

const either = (a: Kind, b: Kind): Kind => [`${a[0]}, or ${b[0]}`, (value) => a[1](value) || b[1](value)];
const placeWith = (method: string): Kind => (
  ['a URL or a channel', (value) => NAME[1](value) || typeof Object(value)[method] === 'function']);

const isInstanceCount = (value: unknown): boolean => typeof value === 'number' && /^[1-9]\d{0,2}$/.test(`${value}`);

const KEYS: Record<keyof Config, Kind> = {
  services: ['a path, or a list of them', either(NAME, NAMES)[1]],
  server: OBJECT,
  configure: FUNCTION,
  http: OBJECT,
  tcp: OBJECT,
  listen: ['a list of URLs or channels', Array.isArray],
  connect: OBJECT,
  registry: either(['a URL', NAME[1]], FLAG),
  advertise: ['a URL', NAME[1]],
  docs: either(OBJECT, FLAG),
  mcp: either(PATTERNS, OBJECT),
  instances: ['a whole number from 1 to 999', isInstanceCount],
  groups: objectOf(NAMES),
  dev: FLAG,
  log: FLAG,
  metrics: ['an object such as { port: 9464 }', isRecord],
  banner: FUNCTION,
};

const HTTP_KEYS = ['port', 'host', 'tls', 'routes', 'fallback', ...ENDPOINT_OPTIONS].filter((name) => !(name in KEYS));

/** Loads a config file and checks it. */
export async function readConfig(file: string): Promise<Config> {
  const module: { default?: Config & { default?: Config } } = await importFile(file);
  // A promise would otherwise pass for a config with no keys.
  const config = await (module.default?.default ?? module.default);
  return at(relative('.', file), () => {
    if (!isRecord(config)) throw new TypeError('It exports no config: write "export default defineConfig({ ... })"');
    check(config);
    return completed(config, (path) => resolve(dirname(file), path));
  });
}

function check(config: Config): void {
  checkOptions('The config', config, KEYS);
  checkOptions('server', config.server ?? {}, [...SERVER_OPTIONS, 'services']);
  checkOptions('http', config.http ?? {}, HTTP_KEYS);
  checkOptions('tcp', config.tcp ?? {}, TCP_OPTIONS);
  checkOptions('metrics', config.metrics ?? {}, { port: ['a port', Number.isInteger], host: NAME });
  if (config.metrics && config.metrics.port === undefined) throw new TypeError('metrics needs a port');
  if (isRecord(config.mcp)) checkOptions('mcp', config.mcp, { tools: PATTERNS, timeout: POSITIVE }, ['tools']);
  resolveLimits(config.server?.limits);
  // One by one, so that the error does not show the password in another's URL.
  config.listen?.forEach((place, index) => checkValue(`listen[${index}]`, place, placeWith('listen')));
  for (const [name, place] of Object.entries(config.connect ?? {})) {
    checkValue(`connect.${name}`, place, placeWith('send'));
  }
  for (const kind of ['http', 'tcp'] as const) checkPem(`${kind}.tls`, config[kind]?.tls ?? {});
}

/** Elsewhere in a config, text is a path. OpenSSL would say no more than "no start line", or trust nobody. */
function checkPem(owner: string, tls: object): void {
  for (const [name, value] of Object.entries(tls)) {
    if (!['key', 'cert', 'ca'].includes(name) || typeof value !== 'string' || value.includes('-----BEGIN')) continue;
    throw new TypeError(`${owner}.${name} takes the text of a PEM file, not its path: write readFileSync(path)`);
  }
}

/** With the default ports, and with paths that hold wherever the command was started. */
function completed(config: Config, locate: (path: string) => string): Config {
  const located = <Options extends object>(options: Options, ...keys: string[]): Options => ({
    ...options,
    ...Object.fromEntries(Object.entries(options)
      .filter(([key, value]) => keys.includes(key) && typeof value === 'string' && !value.startsWith('data:'))
      .map(([key, path]) => [key, locate(path)])),
  });
  const { services, http, tcp, docs } = config;
  return {
    ...config,
    services: services && [services].flat().map(locate),
    http: http && { ...located(http, 'routes'), port: http.port ?? 7001 },
    tcp: tcp && (tcp.path === undefined ? { ...tcp, port: tcp.port ?? 7002 } : located(tcp, 'path')),
    docs: isRecord(docs) ? located(docs, 'logo', 'guides', 'since') as Config['docs'] : docs,
  };
}
