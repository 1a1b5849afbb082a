import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { isErrorOf, Service, ServiceError, Services } from 'signalyard';
import { describe, readDescription, types } from 'signalyard/docs';
import ts from 'typescript';
import { fixture, SHOP } from '../contract/descriptions.js';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const LONG_CHAIN = `
import { type Scope, Services } from 'signalyard';
import { typeOf } from './exactly.js';

const setup = (s: Scope) => s
${Array.from({ length: 200 }, (_, n) => (
  `.on('signal${n}', { in${n}: s.Integer() }, (data) => ({ out${n}: data.in${n} }))`
)).join('\n')};

const handle = Services().connect<typeof setup>('long', 'tcp://localhost:1');
typeOf(await handle.signal0({ in0: 1 })).is<{ out0: number }>(true);
typeOf(await handle.signal199({ in199: 1 })).is<{ out199: number }>(true);
// @ts-expect-error no such signal
await handle.signal200({});
// @ts-expect-error another signal's field
await handle.signal100({ in99: 1 });
// @ts-expect-error another signal's result
(await handle.signal100({ in100: 1 })).out99;
`;

const WRONG_RESULTS = `
import type { Scope } from 'signalyard';

export const setup = (s: Scope) => s
  .on('a', {}, async () => ({ id: 1, total: true }), { result: { id: s.Integer(), total: s.Integer() } })
  .on('b', {}, (_data) => ({ lines: [{ n: 'a' }] }), { result: { lines: s.Array([{ n: s.Integer() }]) } })
  .on('c', {}, (_data, { method }) => ({ a: method }), { result: { a: s.String(), b: s.String() } })
  .on('d', {}, async function* () { yield { at: 1 }; }, { result: { at: s.Date() } })
  .on('e', {}, () => 'text', { result: s.Integer() });
`;

async function awkwardDescription() {
  const server = Service();
  await server.add('2 odd', (s) => {
    const label = s.String({ enum: ['*/', 'a\nb'], _doc: '*/ export const leak: never = 1; /*' });
    const Tree = s.Named('Contracts', { label, children: s.Array([s.Lazy(() => Tree)]) });
    const data = { 'x-y': s.TypedArray([s.Integer(), s.String()]), pick: s.Boolean({ nullable: true }) };
    s.on('a "b"', data, () => {}, { result: Tree });
    s.on('copy', { file: s.File() }, ({ file }) => file, { result: s.File({ opt: true }) });
  });
  return server.describe();
}

let mistakesIn;

test.before(async () => {
  const written = new Map([
    [here('long-chain.ts'), LONG_CHAIN],
    [here('wrong.ts'), WRONG_RESULTS],
    [here('shop.generated.ts'), types(await describe(SHOP))],
    [here('library.generated.ts'), types(readDescription(fixture('library.openrpc.json')))],
    [here('awkward.generated.ts'), types(await awkwardDescription())],
  ]);
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
  };
  const host = Object.assign(ts.createCompilerHost(options), {
    fileExists: (path) => written.has(path) || ts.sys.fileExists(path),
    readFile: (path) => written.get(path) ?? ts.sys.readFile(path),
  });
  const compile = (...roots) => ts.createProgram(roots.map(here), options, host);
  const alone = compile(
    'callers.ts', 'generated-callers.ts', 'guards.ts', 'long-chain.ts', 'query.ts', 'results.ts',
    'transactions.ts', 'ht-schema.ts', 'wrong.ts',
  );
  // A project's declaration holds for a whole program.
  const project = compile('project/project.ts');
  mistakesIn = (...names) => names
    .flatMap((name) => {
      const program = name.startsWith('project/') ? project : alone;
      const file = program.getSourceFile(here(name));
      return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    })
    .map(({ file, start, messageText }) => {
      const place = `${basename(file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1}`;
      return `${place} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
});

test('handlers are typed by their schemas, filters and vocabulary, and a wrong result is a compile error', (t) => {
  t.deepEqual(mistakesIn('setups.ts', 'exactly.ts'), []);
});

test('what ht-schema\'s users write is typed: bare constructors, a callback, and clone with two arguments', (t) => {
  t.deepEqual(mistakesIn('ht-schema.ts'), []);
});

test('guards type the context of the signals and events that they cover, and of no others', (t) => {
  t.deepEqual(mistakesIn('guards.ts'), []);
});

test('a handler that asks for a transaction finds it typed in its context, and no other does', (t) => {
  t.deepEqual(mistakesIn('transactions.ts'), []);
});

test('typeof setup types its callers with what arrives, and a wrong signal or field is a compile error', (t) => {
  t.deepEqual(mistakesIn('callers.ts'), []);
});

test('generated declarations compile, and type connect, remote and declared errors', (t) => {
  const generated = ['shop', 'library', 'awkward'].map((name) => `${name}.generated.ts`);
  t.deepEqual(mistakesIn('generated-callers.ts', ...generated), []);
});

test('a setup that chains 200 signals keeps the types of each', (t) => {
  t.deepEqual(mistakesIn('long-chain.ts'), []);
});

test('a result is typed as it arrives, from handlers of every style and from instances', (t) => {
  t.deepEqual(mistakesIn('results.ts'), []);
});

test('the error for a wrong result is one line that names the field', (t) => {
  t.deepEqual(
    mistakesIn('wrong.ts').map((text) => /^[^\n]*'"(\S+) does not fit the result schema"'\.$/.exec(text)?.[1] ?? text),
    ['result.total', 'result.lines[].n', 'result.b', 'result.at', 'result'],
  );
});

test('one declaration types the calls and events of a project, also between services that call each other', (t) => {
  t.deepEqual(mistakesIn('project/project.ts', 'project/services.ts'), []);
});

test('TanStack Query gets the types of data, results, pages and declared errors', (t) => {
  t.deepEqual(mistakesIn('query.ts'), []);
});

test('isErrorOf is true only for a ServiceError of that type', async (t) => {
  const services = Services();
  t.teardown(() => services.close());
  const shop = services.add('shop', (s) => s
    .on('buy', {}, () => Promise.reject(new ServiceError('No', { type: 'sold_out' })), { errors: { sold_out: '' } }));
  const error = await t.throwsAsync(shop.buy());
  t.true(isErrorOf(error, shop.buy, 'sold_out'));
  t.false(isErrorOf(error, shop.buy, 'closed'));
  t.false(isErrorOf({ type: 'sold_out' }, shop.buy, 'sold_out'));
  t.false(isErrorOf(undefined, shop.buy, 'sold_out'));
});
