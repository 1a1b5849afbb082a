import { findSetups } from '../../files/setups.js';
import { closest } from '../../runtime/closest.js';
import { Exposure } from '../../server/access/exposure.js';
import type { Settings } from './settings.js';

/** The services of one process under `--split`. */
export interface Group {
  /** Stands before its lines in the log. */
  name: string;
  hosts: string[];
  /** Services outside the project that are exposed. Their calls pass through here, so that `configure` covers them. */
  forwards: string[];
}

/** What a supervisor has a process do under `--split`. `sockets` has each group's paths, one for each instance. */
export type Task =
  | { kind: 'survey' }
  | { kind: 'gateway'; groups: Group[]; sockets: string[][] }
  | { kind: 'backend'; groups: Group[]; sockets: string[][]; group: number; instance: number };

/** The variable that holds a process's task, as JSON. */
export const TASK = 'SIGNALYARD_TASK';

/** Loads the modules to learn which are services, and deals them out to processes. */
export async function survey({ paths, flags, config, places, connect }: Settings): Promise<Group[]> {
  const services = (await findSetups(paths, flags.only)).map(({ name }) => name);
  const named = Object.entries(config.groups ?? {});
  const members = named.flatMap(([, names]) => names);
  const twice = members.find((name, index) => members.indexOf(name) !== index);
  if (twice) throw new Error(`"${twice}" is in two groups`);
  const stray = flags.only ? undefined : members.find((name) => !services.includes(name));
  if (stray) {
    const meant = closest(stray, services);
    throw new Error(`A group has "${stray}", which is no service${meant ? `. Did you mean "${meant}"?` : ''}`);
  }

  const alone = services.filter((name) => !members.includes(name)).map((name) => [name, [name]] as const);
  const groups = [...named, ...alone]
    .map(([name, names]): Group => ({ name, hosts: names.filter((each) => services.includes(each)), forwards: [] }))
    .filter(({ hosts }) => hosts.length > 0);
  const exposure = new Exposure([...places.http.expose ?? [], ...places.tcp.expose ?? []]);
  const exposed = new Set([...exposure.services, ...exposure.isEverything ? connect.keys() : []]);
  const forwards = [...exposed].filter((name) => !services.includes(name));
  return forwards.length > 0 ? [...groups, { name: 'connected', hosts: [], forwards }] : groups;
}
