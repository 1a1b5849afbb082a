import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import * as ours from 'signalyard';
import { client } from '../support/hosting.js';
import { startNode } from '../support/processes.js';
import { manifest, project, typeCheck, write } from './project.js';

const ENTRIES = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith('.json')).map((path) => join('signalyard', path));

async function run(t, folder, program, flags = []) {
  const { exited, output } = startNode(t, [...flags, '-e', program], { cwd: folder });
  t.is(await exited, 0, output.stderr);
  return output.stdout;
}

test('every entry point loads with require, without the optional peers', async (t) => {
  const program = `console.log(${JSON.stringify(ENTRIES)}
    .filter((name) => Object.keys(require(name)).length > 0).join())`;
  t.is(await run(t, project(t), program), `${ENTRIES}\n`);
});

test('every entry point has a CommonJS copy, for a require that cannot load ES modules, such as Jest\'s', async (t) => {
  const program = `const { Service } = require('signalyard');
    for (const name of ${JSON.stringify(ENTRIES)}) require(name);
    const server = Service();
    server.add('a', (s) => s.on('b', {}, () => 7)).then(async () => {
      const { url } = await server.listenHTTP({ docs: true });
      const services = require('signalyard').Services();
      console.log(await services.connect('a', url).b(), (await fetch(new URL('/docs/', url))).status);
      await Promise.all([services.close(), server.close()]);
    });`;
  t.is(await run(t, project(t), program, ['--no-experimental-require-module']), '7 200\n');
});

test("the browser entry loads where Jest's jsdom does: under both conditions, and without TextDecoder", async (t) => {
  const program = 'delete globalThis.TextDecoder; require("signalyard/browser").Services();';
  const { exited, output } = startNode(t, ['--conditions=browser', '-e', program], { cwd: project(t) });
  t.is(await exited, 0, output.stderr);
});

test('require and import give one copy of the package', async (t) => {
  const program = `import('signalyard').then(({ Service }) => console.log(Service === require('signalyard').Service))`;
  t.is(await run(t, project(t), program), 'true\n');
});

test('a missing optional peer gives the command that installs it', async (t) => {
  const program = `require('signalyard').Services().connect('any', 'amqp://127.0.0.1:1').ping()
    .catch((e) => console.log(e.message))`;
  t.regex(await run(t, project(t), program), /npm install amqplib/);
});

test('importing the package and calling in-process loads no optional part', async (t) => {
  const folder = project(t);
  write(folder, 'hooks.js', `import { writeSync } from 'node:fs';
    export const load = (url, context, next) => writeSync(1, url + '\\n') && next(url, context);`);
  const hooks = JSON.stringify(pathToFileURL(join(folder, 'hooks.js')));
  const loaded = await run(t, folder, `require('node:module').register(${hooks});
    import('signalyard').then(({ Services }) => Services().add('my', (s) => s.on('it', {}, () => 1)).it());`);
  t.regex(loaded, /src\/index\.js/);
  t.notRegex(loaded, /node_modules\/(generic-pool|ajv|marked|undici|ws|commander|jiti|semver|keyv|find-my-way|cookie)\//);
});

test("a consumer's strict tsc passes without skipLibCheck, the DOM's types or the optional peers", async (t) => {
  const folder = project(t);
  // The types of signalyard/query are TanStack's, which only those who use it have.
  const entries = ENTRIES.filter((name) => !name.endsWith('query'));
  write(folder, 'all.ts', entries.map((name, at) => `export * as entry${at} from '${name}';\n`).join(''));
  write(folder, 'common.cts', `import signalyard = require('signalyard');\nsignalyard.Service();\n`);
  t.deepEqual(await typeCheck(t, folder, { exactOptionalPropertyTypes: true, types: [] }), { status: 0, errors: '' });
});

test('two copies of the package know each other\'s errors, schemas, servers and deadlines', async (t) => {
  const theirs = await import(pathToFileURL(join(project(t), 'node_modules/signalyard', manifest.exports['.'].default)));
  t.not(theirs.Service, ours.Service);
  t.throws(() => theirs.schema.String().validate(1), { instanceOf: ours.ValidationError });
  const renaming = ours.schema.Named('Mixed', theirs.schema.Obj({ 'a as b': ours.schema.Number() }));
  t.deepEqual(renaming.clone(['a']).validate({ a: '1' }), { b: 1 });

  const server = theirs.Service();
  t.teardown(() => server.close());
  await server.add('clock', (s) => s.on('left', {}, async (_data, { deadline }) => deadline - Date.now()));
  const clock = client(t).connect('clock', ours.LocalServiceClient(server));
  await server.add('mixed', (s) => s
    .on('count', { items: s.Array([ours.schema.Integer()]) }, ({ items }) => items)
    .on('refuse', {}, () => Promise.reject(new ours.ServiceError('No', { type: 'conflict' })))
    .on('left', {}, () => clock.left()));
  const mixed = client(t).connect('mixed', (await server.listenTCP()).url);

  t.deepEqual(await mixed.count({ items: ['1'] }), [1]);
  t.like((await t.throwsAsync(mixed.count({ items: [1, 'x'] }))).data.issues, [{ path: ['items', 1] }]);
  await t.throwsAsync(mixed.refuse(), { instanceOf: theirs.ServiceError, message: 'No' });
  t.true(await mixed.left({}, { timeout: 600_000 }) > 100_000);
});
