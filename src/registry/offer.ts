import { isModuleNamespaceObject } from 'node:util/types';
import { Service } from '../app/service.js';
import type { CloseOptions } from '../app/service-types.js';
import { checkOptions } from '../runtime/options.js';
import { loadModule } from '../server/declaring/modules.js';
import { announce } from './announce.js';
import { setupFor } from './offered-service.js';
import { fileThatCalled, installedManifest } from './packages.js';
import type { Registry } from './registry.js';
import { type StandIn, standInFor } from './stand-in.js';
import { serviceNameOf } from './wanted.js';

/** The options of `offer`. A package has its own `name` and `version`; anything else needs both. */
export interface OfferOptions {
  name?: string;
  version?: string;
  /** Default: `Registry()`. */
  registry?: Registry | string;
  /** The URL to serve it at. Default: TCP on a free loopback port. */
  listen?: string;
}

/** Something that is on offer. */
export interface Offered<Original = unknown> {
  /** Calls this instance in-process, just as `requireService` would from afar. */
  invoke: StandIn<Original>;
  /** Leaves the registry, lets running calls finish, and stops serving. */
  stop(options?: CloseOptions): Promise<void>;
}

interface Found {
  original: unknown;
  name?: unknown;
  version?: unknown;
}

/** Serves and announces the installed package of this name. */
export function offer(packageName: string, options?: OfferOptions): Promise<Offered>;
/** Serves and announces a function or an object of methods, under the name and version given. */
export function offer<Original extends object>(original: Original, options: OfferOptions): Promise<Offered<Original>>;
export async function offer(thing: string | object, options: OfferOptions = {}): Promise<Offered> {
  checkOptions('offer', options, ['name', 'version', 'registry', 'listen']);
  const found: Found = typeof thing === 'string'
    ? await loadPackage(thing, fileThatCalled(offer))
    : { original: thing };
  const { name = found.name, version = found.version, registry, listen = 'tcp://localhost:0' } = options;
  if (typeof name !== 'string' || typeof version !== 'string') {
    throw new TypeError('offer needs a name and a version: offer(thing, { name: "adder", version: "1.0.0" })');
  }
  const server = Service();
  try {
    await server.add(serviceNameOf(name), setupFor(Object(found.original ?? {}) as object, version));
    await announce(server, registry, await server.listen(listen));
  } catch (error) {
    await server.close();
    throw error;
  }
  return { invoke: standInFor(server.services, serviceNameOf(name)), stop: (given) => server.close(given) };
}

async function loadPackage(name: string, file: string): Promise<Found> {
  const manifest = installedManifest(name, file);
  const module = manifest && await loadModule(name, [file]);
  if (!module) throw new Error(`There is no package "${name}" to offer. Install it with: npm install ${name}`);
  // An ES module that exports nothing but a default stands for that.
  const isWrapper = isModuleNamespaceObject(module)
    && Object.keys(module).every((key) => /^(default|__esModule)$/.test(key));
  const original = isWrapper ? (module as { default: unknown }).default : module;
  return { original, name: manifest.fields.name, version: manifest.fields.version };
}
