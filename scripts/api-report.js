// Writes a report of each entry point's public API to api/. With --check, fails if one differs, if the API has
// lost anything since the release, or if the release's recipes and type tests no longer compile.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { errorsAgainst, lossesBetween } from './api-losses.js';
import { buildRelease, RELEASE } from './release.js';

const isCheck = process.argv.includes('--check');
const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports)
  .map(([path, target]) => [path, target.default ?? target])
  .filter(([, file]) => file.endsWith('.js'));
const declarationsOf = (file) => resolve(file.replace(/\.js$/, '.d.ts'));
const silent = { logLevel: 'none' };

const configs = entries.map(([path, file]) => ExtractorConfig.prepare({
  configObjectFullPath: undefined,
  packageJsonFullPath: resolve('package.json'),
  configObject: {
    projectFolder: resolve(),
    mainEntryPointFilePath: declarationsOf(file),
    newlineKind: 'lf',
    compiler: {
      overrideTsconfig: {
        compilerOptions: { module: 'nodenext', target: 'es2023', types: ['node'], strict: true, skipLibCheck: true },
        files: [declarationsOf(file)],
      },
    },
    apiReport: {
      enabled: true,
      reportFileName: path === '.' ? 'signalyard' : basename(path),
      reportFolder: resolve('api'),
      reportTempFolder: resolve('node_modules/.cache/api'),
      // Other entry points lean on the main one's types, which its own report holds.
      includeForgottenExports: path === '.',
    },
    messages: {
      compilerMessageReporting: { default: { logLevel: 'error' } },
      extractorMessageReporting: { default: silent },
    },
  },
}));

mkdirSync('api', { recursive: true });
for (const config of configs) {
  if (!Extractor.invoke(config, { localBuild: !isCheck }).succeeded) process.exitCode = 1;
}
if (process.exitCode) console.error('The public API differs from api/. If that is meant, run `npm run api`.');

if (isCheck) {
  const released = buildRelease('declarations');
  const recipes = readdirSync(join(released, 'examples/recipes')).map((name) => `examples/recipes/${name}`);
  const programs = [...recipes, 'test/types/callers.ts', 'test/types/setups.ts'].map((file) => join(released, file));
  fail(`The API has lost these since ${RELEASE.version}:`, lossesBetween(released, resolve()));
  fail(`Programs written for ${RELEASE.version} no longer compile:`, errorsAgainst(resolve(), programs));
}

function fail(heading, findings) {
  if (findings.length === 0) return;
  console.error([heading, ...findings].join('\n  '));
  process.exitCode = 1;
}
