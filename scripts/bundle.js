// Writes the JavaScript in dist; tsc checks the types and writes the declarations.
// Node takes three times as long to load the source file by file as it does these chunks.
import { readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const { bin, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const { './browser': browser, './package.json': _manifest, ...entries } = exports;
const sourceOf = (file) => file.replace(/^(\.\/)?dist\/(.*)\.js$/, '$2.ts');
const common = { bundle: true, target: 'es2023', format: 'esm', logLevel: 'warning' };

/** Members that nothing outside the browser client sees. Short names for them keep it small. */
const PRIVATE = [
  'answered', 'boundTo', 'broken', 'byName', 'calls', 'client', 'channels', 'consider', 'expire',
  'fetched', 'hasItems', 'isWellWithin', 'descriptions', 'label', 'load', 'middleware', 'notice',
  'onIdle', 'onItem', 'opened', 'released', 'report', 'request', 'retries', 'revision', 'slot', 'state', 'succeeded',
  'take', 'takeAll', 'settings', 'settingsFor', 'watch', 'wrap', 'carrier', 'extras', 'timeLeft', 'settled', 'abandoned',
  'unreadable', 'undelivered', 'deliver', 'intercept', 'brokered', 'publishes', 'answersOnly', 'idleTimeout',
  'answer', 'attach', 'channel', 'closed', 'dial', 'drop', 'fail', 'kind', 'promise', 'receive',
];
const mangleProps = RegExp(`^(${PRIVATE.join('|')})$`);

rmSync('dist/chunks', { recursive: true, force: true });
await Promise.all([
  build({
    ...common,
    entryPoints: [...Object.values(entries), bin.signalyard].map(sourceOf),
    outbase: '.',
    outdir: 'dist',
    platform: 'node',
    packages: 'external',
    external: ['*.cjs'],
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
  }),
  build({ entryPoints: ['src/server/running/load-jayson.cts'], outfile: 'dist/chunks/load-jayson.cjs', format: 'cjs' }),
  build({ ...common, entryPoints: [sourceOf(browser)], outfile: browser, mangleProps }),
  // A classic script, since module scripts do not load from file://.
  build({ ...common, entryPoints: ['docs-gen/site/browser/main.ts'], outfile: 'dist/site.js', format: 'iife' }),
]);
