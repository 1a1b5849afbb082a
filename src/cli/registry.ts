import type { Command } from 'commander';
import { Service } from '../app/service.js';
import { registryService } from '../registry/service.js';
import { loadConfig } from './config-file.js';
import { type ListenFlags, placesOf, serveUntilStopped, withListenOptions } from './listening.js';

const USUAL_PORT = 7400;

export function define(command: Command): void {
  withListenOptions(command, ['tcp', USUAL_PORT]).action(async (flags: ListenFlags) => {
    // The config's listeners are those of its services, but it may say where they look for the registry.
    const [, port = USUAL_PORT] = /^tcp:.*:(\d+)$/.exec(String((await loadConfig()).registry)) ?? [];
    const server = Service();
    await server.add('registry', registryService);
    await serveUntilStopped(server, 'Serving the registry', placesOf(flags, {}, ['tcp', Number(port)]));
  });
}
