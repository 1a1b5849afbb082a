// Writes the JavaScript in dist; tsc checks the types and writes the declarations.
// Node takes three times as long to load the source file by file as it does these chunks.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import { build } from 'esbuild';
import { bundleBrowser } from './bundle-browser.js';
import { commonJSCopy, commonJSTypes } from './bundle-commonjs.js';
import { oneCoreChunk } from './bundle-core.js';
import { optionalPeers, peerLoaders } from './bundle-peers.js';

const { bin, exports, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const { './browser': browser, './query': query, './package.json': _manifest, ...entries } = Object.fromEntries(
  Object.entries(exports).map(([path, target]) => [path, target.default ?? target]));
const browserOnServer = exports['./browser'].node.default;
/** Of TanStack, only types are imported. */
const peers = Object.keys(peerDependencies).filter((name) => name !== '@tanstack/query-core');
// A peer's other entry points have to load as it does, or there would be two copies of it.
peers.push('@modelcontextprotocol/server/stdio');
const sourceOf = (file) => file.replace(/^(\.\/)?dist\/(.*)\.js$/, '$2.ts');
const common = { bundle: true, target: 'es2023', format: 'esm', logLevel: 'warning' };

/** The CommonJS files all lie in dist/chunks, wherever the file that imports one has ended up. */
function writeModule({ path, text }) {
  const chunks = relative(dirname(path), resolve('dist/chunks')) || '.';
  const code = text.replace(/ from "\.[\w./-]*\/([\w-]+\.cjs)"/g, ` from "${chunks}/$1"`);
  const isEntry = Object.values(entries).some((file) => resolve(file) === path);
  mkdirSync(dirname(path), { recursive: true });
  const first = isEntry ? `import "${chunks}/require-in-bundle.cjs";\n` : '';
  writeFileSync(path, first + code, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}

rmSync('dist/chunks', { recursive: true, force: true });
const loaders = readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.cts'));
await Promise.all([
  build({
    entryPoints: loaders.map((file) => ({ in: `src/${file}`, out: basename(file, '.cts') })),
    outdir: 'dist/chunks',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
  }),
  bundleBrowser(common, { source: sourceOf(browser), page: browser, server: browserOnServer }),
  build({ ...common, entryPoints: [sourceOf(query)], outfile: query }),
  // A classic script, since module scripts do not load from file://.
  build({ ...common, entryPoints: ['docs-gen/site/browser/main.ts'], outfile: 'dist/site.js', format: 'iife' }),
  build({
    ...common, entryPoints: ['docs-gen/activity/browser/main.ts'], outfile: 'dist/activity.js', format: 'iife',
  }),
]);
writeFileSync('dist/chunks/peers.cjs', peerLoaders(peers));
writeFileSync('dist/.npmignore', '.tsbuildinfo\n');

const siteAssets = readdirSync('docs-gen/assets').map((name) => `docs-gen/assets/${name}`);
const assets = [
  embedded(/site[\\/]assets\.ts$/, ['dist/site.js', ...siteAssets]),
  embedded(/activity[\\/]page\.ts$/, ['dist/activity.js', 'docs-gen/activity/activity.css']),
];
const server = {
  ...common,
  entryPoints: [...Object.values(entries), bin.signalyard].map(sourceOf),
  outbase: '.',
  outdir: 'dist',
  platform: 'node',
  packages: 'external',
  external: ['*.cjs'],
  splitting: true,
  chunkNames: 'chunks/[name]-[hash]',
  plugins: [optionalPeers(peers), ...assets],
  write: false,
};
const plugins = [...server.plugins, await oneCoreChunk(server, 'src/index.ts')];
const { outputFiles } = await build({ ...server, plugins });
outputFiles.forEach(writeModule);
const modules = outputFiles.map(({ path }) => path).filter((path) => path !== resolve(bin.signalyard));
await commonJSCopy([browser, browserOnServer, query, ...modules]);
Object.values(exports).filter(({ types }) => types).forEach(commonJSTypes);

/** Gives a module its `SITE_FILES`. With `define`, they would land in a chunk that everything loads. */
function embedded(filter, paths) {
  const files = Object.fromEntries(paths.map((file) => [basename(file), readFileSync(file, 'utf8')]));
  const setup = (plugin) => plugin.onLoad({ filter }, ({ path }) => ({
    contents: readFileSync(path, 'utf8')
      .replace(/^declare (const SITE_FILES)\b.*/m, (_line, start) => `${start} = ${JSON.stringify(files)};`),
    loader: 'ts',
  }));
  return { name: 'site-assets', setup };
}
