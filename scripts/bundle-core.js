// esbuild makes a chunk for each set of entry points that share some code. That cuts what the main entry point needs
// into seventy files, and Node takes longer to find and link those than to run them.
import { readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { build } from 'esbuild';

/** A plugin that keeps `main` and all that it imports in one chunk, by having every other entry point import it. */
export async function oneCoreChunk(options, main) {
  const { metafile } = await build({ ...options, metafile: true });
  const core = new Set([main]);
  for (const file of core) {
    for (const { path, kind } of metafile.inputs[file]?.imports ?? []) if (kind === 'import-statement') core.add(path);
  }
  const others = new Set(Object.values(metafile.outputs).map(({ entryPoint }) => entryPoint).filter((file) => (
    file && !core.has(file))));
  return {
    name: 'one-core-chunk',
    setup: (plugin) => plugin.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      if (!others.has(relative('.', path).replaceAll('\\', '/'))) return undefined;
      return { contents: `${readFileSync(path, 'utf8')}\nimport ${JSON.stringify(resolve(main))};`, loader: 'ts' };
    }),
  };
}
