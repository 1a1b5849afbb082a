// Jest has a `require` of its own, which cannot load ES modules. It gets a copy of dist in CommonJS, file for file, so
// that the entry points still share their chunks. Node's `require` takes the ES modules, by the condition module-sync.
import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';

/** These have no CommonJS of their own, so the copy takes them in. */
const ESM_ONLY = ['jose', 'marked'];

const keepApart = {
  name: 'keep-apart',
  setup: (plugin) => plugin.onResolve({ filter: /./ }, ({ path, kind, importer }) => {
    const from = importer.replaceAll('\\', '/');
    const isInside = ESM_ONLY.some((name) => path === name || from.includes(`/${name}/dist/`));
    if (kind === 'entry-point' || isInside) return undefined;
    return { path: path.replace(/^(\..*)\.js$/, '$1.cjs'), external: true };
  }),
};

/** Gives `require` the types of an entry point. They are the same ones, so that both kinds of module share them. */
export function commonJSTypes({ types, default: file }) {
  const comment = '// @ts-ignore Under "module": "node16", the compiler would refuse the types of an ES module here.';
  writeFileSync(types.require, `${comment}\nexport * from './${basename(file)}';\n`);
}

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
