import type { Command } from 'commander';
import { Service } from '../app/service.js';
import { registryService } from '../registry/service.js';
import { type ListenFlags, serveUntilStopped, withListenOptions } from './listening.js';

export function define(command: Command): void {
  withListenOptions(command, 'tcp', 7400).action(async (flags: ListenFlags) => {
    const server = Service();
    await server.add('registry', registryService);
    await serveUntilStopped(server, 'Serving the registry', flags);
  });
}
