// Jest has a `require` of its own, which cannot load ES modules. It gets a copy of dist in CommonJS, file for file, so
// that the entry points still share their chunks. Node's `require` takes the ES modules, by the condition module-sync.
import { copyFileSync, readdirSync } from 'node:fs';
import { build } from 'esbuild';

/** These have no CommonJS of their own, so the copy takes them in. */
const ESM_ONLY = ['jose', 'marked'];

const keepApart = {
  name: 'keep-apart',
  setup: (plugin) => plugin.onResolve({ filter: /./ }, ({ path, kind, importer }) => {
    const isInside = ESM_ONLY.some((name) => path === name || importer.replaceAll('\\', '/').includes(`/${name}/dist/`));
    if (kind === 'entry-point' || isInside) return undefined;
    return { path: path.replace(/^(\..*)\.js$/, '$1.cjs'), external: true };
  }),
};

/** Writes a .cjs file beside each of these modules. */
export async function commonJSCopy(modules) {
  await build({
    entryPoints: modules,
    outbase: 'dist',
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
    bundle: true,
    format: 'cjs',
    platform: 'node',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__filename', 'import.meta.isCommonJS': 'true' },
    plugins: [keepApart],
    logLevel: 'error',
  });
  for (const name of ESM_ONLY) {
    const licence = readdirSync(`node_modules/${name}`).find((file) => /^licen[cs]e/i.test(file));
    copyFileSync(`node_modules/${name}/${licence}`, `dist/chunks/${name}.LICENSE`);
  }
}
