import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Service } from 'signalyard';
import { startNode } from '../support/processes.js';
import { project, write } from './project.js';

function projectWith(t, files) {
  const folder = realpathSync(project(t, ['typescript']));
  for (const [name, text] of Object.entries(files)) write(folder, name, text);
  return folder;
}

async function answerOf(t, folder, name) {
  const server = Service();
  t.teardown(() => server.close());
  const [service] = await server.load(join(folder, name));
  return server.services.remote(service, 'get');
}

const serving = (value) => `export const setup = (s) => s.on('get', {}, () => ${value});`;

test('TypeScript loads with path aliases, enums and experimental decorators on fields', async (t) => {
  const folder = projectWith(t, {
    'base.json': '{ "compilerOptions": { "experimentalDecorators": true, "paths": { "@lib/*": ["./lib/*"] } } }',
    'tsconfig.json': '{ "extends": "./base.json" /* a comment */ }',
    'lib/row.ts': `export const columns: string[] = [];
      const column = (_target: object, name: string) => void columns.push(name);
      export enum Size { Small = 1, Large }
      export class Row { @column size: Size = Size.Large; }`,
    'services/shop.ts': `import { columns, Row } from '@lib/row.js';\n${serving('[columns, new Row()]')}`,
  });
  t.deepEqual(await answerOf(t, folder, 'services/shop.ts'), [['size'], { size: 2 }]);
});

test('TypeScript loads with standard decorators on fields', async (t) => {
  const folder = projectWith(t, {
    'shop.ts': `const doubled = () => (value: number) => value * 2;
      class Row { @doubled size = 2; }\n${serving('new Row().size')}`,
  });
  t.is(await answerOf(t, folder, 'shop.ts'), 4);
});

test('without the compiler, a decorated field says what to install', async (t) => {
  const folder = project(t);
  write(folder, 'shop.ts', 'class Row { @(() => {}) size = 2; }\nnew Row();');
  await t.throwsAsync(answerOf(t, folder, 'shop.ts'), { message: /shop\.ts.*npm install typescript/ });
});

test('a module that the host has loaded is not run again', async (t) => {
  const folder = projectWith(t, {
    'hooks.js': `import { readFileSync } from 'node:fs';
      export const load = (url, context, next) => (url.endsWith('.ts')
        ? { format: 'module', source: readFileSync(new URL(url)), shortCircuit: true } : next(url, context));`,
    'pool.ts': 'console.log("opened");',
    'shop.ts': `import './pool.ts';\n${serving(1)}`,
    'main.js': `import { register } from 'node:module';
      import { Service } from 'signalyard';
      register('./hooks.js', import.meta.url);
      await import('./pool.ts');
      await Service().load('shop.ts');`,
  });
  const { exited, output } = startNode(t, ['main.js'], { cwd: folder });
  t.deepEqual([await exited, output.stdout], [0, 'opened\n']);
});

test("under Vitest, TypeScript is loaded by Vitest, which has the test's modules", async (t) => {
  const folder = projectWith(t, {
    'node_modules/vitest/package.json': '{ "type": "module", "exports": "./index.js" }',
    'node_modules/vitest/index.js': `globalThis.__vitest_worker__ = {};
      export const vi = { importActual: async (path) => ({ setup: (s) => s.on('path', {}, () => path) }) };`,
    'shop.ts': 'throw new Error("It was loaded a second time");',
    'main.js': `import 'vitest';
      import { Service } from 'signalyard';
      const server = Service();
      await server.load('shop.ts');
      console.log(await server.services.remote('shop', 'path'));`,
  });
  const { exited, output } = startNode(t, ['main.js'], { cwd: folder });
  t.is(await exited, 0, output.stderr);
  t.regex(output.stdout, /^\/.*\/shop\.ts\n$/);
});

test('a start-up error names the file and line where it arose', async (t) => {
  const mistakes = {
    'throws.js': '\n\nthrow new Error("No");',
    'throws.ts': 'interface A { b: 1 }\n\nthrow new Error("No");',
    'syntax.js': '\n\nconst = 1;',
    'syntax.ts': '\n\nconst = 1;',
    'parses.js': '\n\nJSON.parse("{");',
    'decorated.ts': 'const keep = () => {};\nclass A { @keep b = 1; }\nthrow new Error("No");',
  };
  const importerOf = (name) => `uses-${name}`;
  const folder = projectWith(t, Object.fromEntries(Object.entries(mistakes).flatMap(([name, text]) => [
    [name, text],
    [importerOf(name), `import './${name}';\n${serving(1)}`],
  ])));
  for (const name of Object.keys(mistakes)) {
    const { message } = await t.throwsAsync(answerOf(t, folder, importerOf(name)));
    t.true(message.startsWith(`${join(folder, name)}:3 cannot be loaded`), message);
  }
});
