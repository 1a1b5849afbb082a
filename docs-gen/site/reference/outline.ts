import { normalize } from '../../../src/description/normalize.js';
import { refName } from '../../../src/description/refs.js';
import { sample } from '../../../src/description/sample.js';
import {
  splitMethod,
  type ApiDescription,
  type EventDescription,
  type FilterDescription,
  type ServiceDescription,
  type SignalDescription,
} from '../../../src/protocol/description.js';
import type { Address } from '../snippets/target.js';
import { addressOf, ownAddress } from './addresses.js';
import { changesOf, type ChangesPage } from './changes.js';
import { readGuide, type GuidePage } from './guides.js';
import { partsOf } from './parts.js';
import type { Settings } from './settings.js';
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

/** A page of signals. */
export interface Part {
  title: string;
  file: string;
  signals: SignalEntry[];
}

export interface ServicePage extends ServiceDescription, Part {
  /** The pages that its signals are on, if they are too many for its own. */
  parts: Part[];
  /** Set if it has a server of its own. */
  address?: Address;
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
  /** What ends each page's file name. */
  extension: string;
  address: Address;
  /** Every call needs a bearer token. */
  bearer?: boolean;
  services: Map<string, ServicePage>;
  types: Map<string, TypeEntry>;
  guides: GuidePage[];
  /** Each guard and filter, with the signals and events behind it. */
  filters: (FilterDescription & { covers: Link[] })[];
  vocabulary: Word[];
  changes?: ChangesPage;
}

/** OpenRPC demands a version, so an API that has none is given this one. It is not shown. */
export const NO_VERSION = '0.0.0';

/** Our own pages, and the names that Windows keeps for devices. */
const RESERVED_FILES = ['index', 'types', 'con', 'prn', 'aux', 'nul']
  .concat([...'123456789'].flatMap((digit) => [`com${digit}`, `lpt${digit}`]));

function servicePages(api: ApiDescription, fileOf: Slugger, settings: Settings): Map<string, ServicePage> {
  const shared = addressOf(api, settings);
  const ours = new Map(api['x-services']?.map((service) => [service.name, service]));
  const pages = new Map<string, ServicePage>();
  const anchors = new Map<string, Slugger>();
  const pageOf = (name: string): ServicePage => {
    if (!pages.has(name)) {
      const page = { name, ...ours.get(name), title: name || 'Methods', file: fileOf(name || 'methods') };
      const address = ownAddress(name, shared, settings);
      pages.set(name, { ...page, address, signals: [], parts: [], events: [], callees: [], callers: [] });
      anchors.set(name, slugger());
    }
    return pages.get(name)!;
  };

  for (const name of ours.keys()) pageOf(name);
  const sources = new Map<ServicePage, SignalDescription[]>();
  for (const signal of api.methods) {
    const page = pageOf(splitMethod(signal.name)[0]);
    if (!sources.has(page)) sources.set(page, []);
    sources.get(page)!.push(signal);
  }
  for (const [page, signals] of sources) {
    const placing = { plain: !ours.has(page.name), bearer: settings.bearer, address: page.address };
    const entriesIn = (file: string, some: SignalDescription[]): SignalEntry[] => some.map((signal) =>
      signalEntry(signal, api, { ...placing, file, anchor: anchors.get(page.name)!(splitMethod(signal.name)[1]) }));
    page.parts = partsOf(signals).map(([title, some]) => {
      const file = fileOf(`${page.name || 'methods'}-${title}`);
      return { title, file, signals: entriesIn(file, some) };
    });
    page.signals = page.parts.length > 0 ? page.parts.flatMap((part) => part.signals) : entriesIn(page.file, signals);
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
    ...signals.map(({ source, href }) => ({ text: source.name, href, source })),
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
      if (!filters.has(key)) filters.set(key, { ...filter, covers: [] });
      filters.get(key)!.covers.push(link);
    }
  }
  return [...filters.values()];
}

/** Lays a description out. `extension` ends each page's file name. */
export function outlineOf(description: ApiDescription, settings: Settings, extension: string): Outline {
  const { title, guides, since, bearer } = settings;
  const api = normalize(description);
  api.info.title = title ?? api.info.title;
  const slugOf = slugger(RESERVED_FILES);
  const fileOf = (name: string): string => slugOf(name) + extension;
  const services = servicePages(api, fileOf, settings);
  const entries = entriesOf(services.values());
  const earlier = since?.info?.version ?? NO_VERSION;
  return {
    api,
    extension,
    address: addressOf(api, settings),
    bearer,
    services,
    types: typeEntries(api, `types${extension}`, entries),
    guides: guides.map((guide) => readGuide(guide, fileOf)),
    filters: filtersOf(entries),
    vocabulary: vocabularyOf(services.values()),
    changes: since && changesOf(since, api, {
      file: fileOf('changes'),
      hrefs: new Map(entries.map(({ text, href }) => [text, href])),
      version: earlier !== NO_VERSION && earlier,
    }),
  };
}
