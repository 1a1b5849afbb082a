import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { clientFor } from '../../app/urls.js';
import type { ClientChannel } from '../../channel/client-channel.js';
import { isPort } from '../listening.js';
import { survey, TASK, type Task } from './layout.js';
import { gatewayPlaces, type Role } from './roles.js';
import type { Settings } from './settings.js';

const POLL = 25;

/** The role of a process under `--split`. One that surveys reports to the supervisor, and has none. */
export async function splitRole(settings: Settings): Promise<Role | undefined> {
  const task = JSON.parse(process.env[TASK]!) as Task;
  delete process.env[TASK];
  if (task.kind === 'survey') {
    const signalyardGroups = await survey(settings);
    return new Promise((resolve) => process.send!({ signalyardGroups }, () => resolve(undefined)));
  }
  // A supervisor that was killed could not tidy up.
  process.on('exit', () => process.connected || rmSync(dirname(task.sockets[0][0]), { recursive: true, force: true }));
  return task.kind === 'gateway' ? gatewayRole(settings, task) : backendRole(settings, task);
}

/** It does not run `configure`: a call would pass through each middleware twice. */
function gatewayRole({ places }: Settings, { groups, sockets }: Task & { kind: 'gateway' }): Role {
  const others: Role['others'] = new Map();
  groups.forEach(({ hosts, forwards }, index) => {
    for (const name of [...hosts, ...forwards]) others.set(name, urlOf(sockets[index]));
  });
  const services = groups.flatMap(({ hosts }) => hosts);
  const own = gatewayPlaces(places, services);
  return { part: 'gateway', name: 'gateway', hosts: [], others, places: own, configure: undefined };
}

function backendRole({ places, config: { configure } }: Settings, task: Task & { kind: 'backend' }): Role {
  const { groups, sockets, group, instance } = task;
  const { name, hosts, forwards } = groups[group];
  const stopping = new AbortController();
  const others: Role['others'] = new Map();
  groups.forEach((other, index) => {
    const channel = index === group ? undefined : siblingAt(sockets[index], stopping.signal);
    if (channel) for (const service of other.hosts) others.set(service, channel);
  });
  const expose = forwards.length > 0 ? forwards.map((service) => `${service}.*`) : undefined;
  const tcp = { path: sockets[group][instance], trustGateway: true, expose };
  const brokers = hosts.length > 0 ? places.others.filter((place) => !isPort(place)) : [];
  const own = { http: {}, tcp, others: brokers, routes: undefined };
  return { part: 'backend', name, hosts, others, configure, places: own, forwards, onStop: () => stopping.abort() };
}

/**
 * Until the sibling first listens, calls wait for it, as they wait for a service that is starting in one process. They
 * do not once this process is `stopping`, since the sibling may never come.
 */
function siblingAt(paths: string[], stopping: AbortSignal): ClientChannel {
  const channel = clientFor(urlOf(paths));
  let isAwaited = true;
  const started = (async () => {
    while (!stopping.aborted && !paths.some(existsSync)) await sleep(POLL);
    isAwaited = false;
  })();
  return {
    address: channel.address,
    isSibling: true,
    close: () => channel.close(),
    send(call) {
      if (isAwaited) void started.then(() => call.settled || channel.send(call));
      else channel.send(call);
    },
  };
}

function urlOf(paths: string[]): string {
  return paths.map((path) => `unix://${pathToFileURL(path).pathname}`).join(',');
}
