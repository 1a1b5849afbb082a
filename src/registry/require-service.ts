import { dirname } from 'node:path';
import { Services } from '../app/services.js';
import { isRecord } from '../protocol/messages.js';
import { checkOptions } from '../runtime/options.js';
import { RegistryClient } from './client.js';
import { fileThatCalled, nearestManifest } from './packages.js';
import type { Registry } from './registry.js';
import { checkRange } from './settings.js';
import { type StandIn, standInFor } from './stand-in.js';
import { parseWanted, serviceNameOf } from './wanted.js';

const DEPENDENCIES = ['dependencies', 'optionalDependencies', 'peerDependencies', 'devDependencies'];

/**
 * A stand-in for what `offer` serves as `name@range`. With no range, it takes the one under which the calling module's
 * `package.json` depends on that name. It connects on first use, and keeps no process alive.
 */
export function requireService<Original = unknown>(
  wanted: string,
  options: { registry?: Registry | string; timeout?: number } = {},
): StandIn<Original> {
  checkOptions('requireService', options, ['registry', 'timeout']);
  const { name, range = declaredRange(name, fileThatCalled(requireService)) } = parseWanted(wanted);
  const services = Services({ timeout: options.timeout });
  services.connect(serviceNameOf(name), RegistryClient(options.registry, range ? `${name}@${range}` : name));
  return standInFor(services, serviceNameOf(name));
}

function declaredRange(name: string, file: string): string | undefined {
  const manifest = nearestManifest(dirname(file));
  const lists = DEPENDENCIES.map((kind) => manifest?.fields[kind]).filter(isRecord);
  const list = lists.find((each) => Object.hasOwn(each, name));
  return list && checkRange(list[name], `Write "${name}@range", or the dependency in ${manifest!.path}`);
}
