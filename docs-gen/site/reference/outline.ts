import { refName } from '../../../src/description/refs.js';
import { sample } from '../../../src/description/sample.js';
import {
  splitMethod,
  type ApiDescription,
  type EventDescription,
  type FilterDescription,
  type ServiceDescription,
} from '../../../src/protocol/description.js';
import { DEFAULT_ENDPOINT, type Address } from '../snippets/target.js';
import { readGuide, type Guide, type GuidePage } from './guides.js';
import { shapeOf, shapeUnder, type Shape } from './shape.js';
import { signalEntry, type SignalEntry } from './signal.js';
import { slugger, type Slugger } from './slugs.js';
import { vocabularyOf, type Word } from './vocabulary.js';

export interface Link {
  text: string;
  href: string;
}

export interface EventEntry extends EventDescription {
  anchor: string;
  shape: Shape;
  example: unknown;
}

export interface ServicePage extends ServiceDescription {
  title: string;
  file: string;
  signals: SignalEntry[];
  events: EventEntry[];
  /** The names of the services that it needs, and of those that need it. */
  callees: string[];
  callers: string[];
}

export interface TypeEntry {
  name: string;
  anchor: string;
  href: string;
  shape: Shape;
  example: unknown;
  usedBy: Link[];
}

/** A description laid out as pages, all in one folder. The site and the Markdown are two renderings of it. */
export interface Outline {
  api: ApiDescription;
  address: Address;
  services: Map<string, ServicePage>;
  types: Map<string, TypeEntry>;
  guides: GuidePage[];
  /** Each guard and filter, with the signals and events behind it. */
  filters: (FilterDescription & { guards: Link[] })[];
  vocabulary: Word[];
}

/** OpenRPC demands a version, so an API that has none is given this one. It is not shown. */
export const NO_VERSION = '0.0.0';

/** Our own pages, and the names that Windows keeps for devices. */
const RESERVED_FILES = ['index', 'types', 'con', 'prn', 'aux', 'nul']
  .concat([...'123456789'].flatMap((digit) => [`com${digit}`, `lpt${digit}`]));

function servicePages(api: ApiDescription, fileOf: Slugger): Map<string, ServicePage> {
  const ours = new Map(api['x-services']?.map((service) => [service.name, service]));
  const pages = new Map<string, ServicePage>();
  const anchors = new Map<string, Slugger>();
  const pageOf = (name: string): ServicePage => {
    if (!pages.has(name)) {
      const page = { name, ...ours.get(name), title: name || 'Methods', file: fileOf(name || 'methods') };
      pages.set(name, { ...page, signals: [], events: [], callees: [], callers: [] });
      anchors.set(name, slugger());
    }
    return pages.get(name)!;
  };

  for (const name of ours.keys()) pageOf(name);
  for (const signal of api.methods) {
    const [service, name] = splitMethod(signal.name);
    const { signals } = pageOf(service);
    signals.push(signalEntry(signal, api, { anchor: anchors.get(service)!(name), plain: !ours.has(service) }));
  }
  for (const event of api['x-events'] ?? []) {
    const { events } = pageOf(event.service);
    const anchor = anchors.get(event.service)!(`event-${event.name}`);
    const shape = shapeUnder(event.description, shapeOf(event.schema, api));
    events.push({ ...event, anchor, shape, example: sample(event.schema, api) });
  }
  for (const page of pages.values()) {
    const needed = (page.needs?.services ?? []).flatMap((name) => (name === '*' ? [...ours.keys()] : [name]));
    page.callees = [...new Set(needed)].filter((name) => name !== page.name);
    for (const name of page.callees) pages.get(name)?.callers.push(page.name);
  }
  return pages;
}

/** Every signal and event, as a link and the part of the description that it comes from. */
function entriesOf(services: Iterable<ServicePage>): (Link & { source: Pick<EventDescription, 'x-policy'> })[] {
  return [...services].flatMap(({ name, file, signals, events }) => [
    ...signals.map(({ source, anchor }) => ({ text: source.name, href: `${file}#${anchor}`, source })),
    ...events.map(({ anchor, schema, ...event }) => ({
      text: `${event.name} in ${name}`,
      href: `${file}#${anchor}`,
      source: { schema, 'x-policy': event['x-policy'] },
    })),
  ]);
}

function namesUsedBy(source: unknown): Set<string> {
  const names = new Set<string>();
  JSON.stringify(source, (key, value) => {
    if (key === '$ref' && typeof value === 'string') names.add(refName(value));
    return value;
  });
  return names;
}

function typeEntries(api: ApiDescription, file: string, users: (Link & { source: unknown })[]): Map<string, TypeEntry> {
  const anchorOf = slugger();
  const schemas = Object.entries(api.components?.schemas ?? {}).sort(([a], [b]) => a.localeCompare(b, 'en'));
  const types = new Map<string, TypeEntry>(schemas.map(([name, schema]) => {
    const anchor = anchorOf(name);
    const shape = shapeOf(schema, api, name);
    return [name, { name, anchor, href: `${file}#${anchor}`, shape, example: sample(schema, api), usedBy: [] }];
  }));
  const typeUsers = schemas.map(([name, source]) => ({ text: name, href: types.get(name)!.href, source }));
  for (const { source, ...link } of [...users, ...typeUsers]) {
    for (const name of namesUsedBy(source)) types.get(name)?.usedBy.push(link);
  }
  return types;
}

function filtersOf(entries: ReturnType<typeof entriesOf>): Outline['filters'] {
  const filters = new Map<string, Outline['filters'][number]>();
  for (const { source, ...link } of entries) {
    for (const filter of source['x-policy'] ?? []) {
      // Two services may each have a filter of one name.
      const key = JSON.stringify(filter);
      if (!filters.has(key)) filters.set(key, { ...filter, guards: [] });
      filters.get(key)!.guards.push(link);
    }
  }
  return [...filters.values()];
}

function addressOf({ servers = [] }: ApiDescription, endpoint = ''): Address {
  if (!/^https?:$/.test(URL.parse(endpoint, 'http://site/')?.protocol ?? '')) {
    throw new TypeError(`The endpoint must be an http:// or https:// URL, or a path; got ${JSON.stringify(endpoint)}`);
  }
  const urls = [endpoint, ...servers.map((server) => server.url)].filter((url) => URL.canParse(url));
  return {
    http: urls.find((url) => /^https?:/i.test(url)) ?? DEFAULT_ENDPOINT,
    tcp: urls.find((url) => /^tcp:\/\/.+:\d+\/?$/i.test(url)),
  };
}

/** Lays a normalized description out. `extension` ends each page's file name. */
export function outlineOf(
  api: ApiDescription,
  { guides = [], endpoint, extension }: { guides?: Guide[]; endpoint?: string; extension: string },
): Outline {
  const slugOf = slugger(RESERVED_FILES);
  const fileOf = (name: string): string => slugOf(name) + extension;
  const services = servicePages(api, fileOf);
  const entries = entriesOf(services.values());
  return {
    api,
    address: addressOf(api, endpoint),
    services,
    types: typeEntries(api, `types${extension}`, entries),
    guides: guides.map((guide) => readGuide(guide, fileOf)),
    filters: filtersOf(entries),
    vocabulary: vocabularyOf(services.values()),
  };
}
