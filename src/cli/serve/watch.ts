import { readdirSync, statSync, watch } from 'node:fs';
import type { FSWatcher } from 'node:fs';
import { dirname, join } from 'node:path';

const SOURCE_FILE = /\.(?:[cm]?[jt]s|json|env)$/;
/** An editor's save is several events, and a checkout is many. */
const SETTLE_MS = 100;

const isIgnored = (name: string): boolean => name === 'node_modules' || name.startsWith('.');

/** Calls back when a source file changes in these folders, or in the folder of one of these files. */
export function watchSources(paths: string[], onChange: () => void): void {
  const roots = paths.map((path) => (isFolder(path) ? path : dirname(path)));
  let watchers: FSWatcher[] = [];
  let timer: NodeJS.Timeout | undefined;

  // Node's own recursive watch would go through node_modules.
  const watchTree = (folder: string): void => {
    try {
      const subfolders = readdirSync(folder, { withFileTypes: true })
        .filter((entry) => entry.isDirectory() && !isIgnored(entry.name))
        .map((entry) => entry.name);
      watchers.push(watch(folder, (_event, name) => {
        if (!name || (isIgnored(name) && name !== '.env')) return;
        if (SOURCE_FILE.test(name) || subfolders.includes(name) || isFolder(join(folder, name))) schedule();
      }).on('error', schedule));
      for (const name of subfolders) watchTree(join(folder, name));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  };

  const watchAll = (): void => {
    const earlier = watchers;
    watchers = [];
    for (const root of new Set(roots)) watchTree(root);
    for (const watcher of earlier) watcher.close();
  };

  const schedule = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      watchAll();
      onChange();
    }, SETTLE_MS);
  };

  watchAll();
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}
