import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { ROOT, startNode } from '../support/processes.js';
import { project, typeCheck, write } from './project.js';

const LIBRARY = `
import { guard, LocalServiceClient, pattern, schema, type Scope, Service, Services, steps } from 'signalyard';
import * as browser from 'signalyard/browser';
import { requireService } from 'signalyard/registry';
import { z } from 'zod';

export interface Tree { children: Tree[] }
export const Item = schema.Named('Item', { id: schema.Integer(), at: schema.Date({ opt: true }) });
export const signedIn = guard('signedIn', ({ meta }) => meta.token === 1 && { user: { id: 1 } });
export const staff = signedIn.and('staff', () => true);
export const known = guard('known', ({ certificate, source }) => certificate && { certificate, source });
export const s = schema;
export const matcher = pattern({});
export const found = requireService('adder');
export const staged = steps({ response: () => 1 });

export const setup = (s: Scope) => s
  .vocabulary({ id: s.Integer() })
  .filter('named', { name: s.String() }, ({ name }) => ({ upper: name }))
  .on('get', { id: s.Integer() }, ({ id }) => ({ id }), { result: Item, errors: { gone: { data: { at: s.Date() } } } })
  .on('tree', {}, (): Tree => ({ children: [] }))
  .on('json', z.json(), (data) => data, { result: z.json() })
  .on('ticks', {}, async function* () { yield new Date(); })
  .guard(staff)
  .on('me', {}, (_data, { context }) => context.user);
export async function needy(s: Scope) {
  const { services } = await s.needs({ services: ['shop'] });
  return s.on('all', {}, () => services.shop.get());
}

export const server = Service();
export const { services: inner, close } = server;
export const listening = server.listenHTTP();
export const handler = server.httpHandler();
export const services = Services<{ shop: typeof setup }>();
export const anyServices = Services();
export const shop = anyServices.add('shop', setup);
export const untyped = anyServices.connect('other', LocalServiceClient(server));
export const ticks = shop.ticks.subscribe();
export const { get } = shop;
export const { invoke } = services;
export const job = services.start('shop', 'tree');
export const page = browser.Services();
export const pageShop = page.connect<typeof setup>('shop', browser.HTTPClient('/'));
`;

const PAGE = `
import { HTTPClient, Services } from 'signalyard/browser';

export const channel = HTTPClient('/');
export const services = Services();
export const handle = services.connect('shop', channel);
export const changes = handle.watch.subscribe();
`;

const APP = `
import { Services } from 'signalyard';
import { type setup, shop, type Tree } from '../library/index.js';

export const at: string | undefined = (await shop.get({ id: 1 })).at;
export const tree: Tree = await Services().connect<typeof setup>('shop', 'tcp://localhost:1').tree();
// @ts-expect-error the id is a number
export const wrong: string = (await shop.me()).id;
// @ts-expect-error no such signal
await shop.nothing();
`;

test('exported setups, servers, clients and handles emit declarations, across project references', async (t) => {
  const folder = project(t, ['zod']);
  const compilerOptions = {
    composite: true, strict: true, skipLibCheck: true, module: 'nodenext', lib: ['es2023'], outDir: 'out',
  };
  write(folder, 'library/index.ts', LIBRARY);
  write(folder, 'library/tsconfig.json', JSON.stringify({ compilerOptions }));
  write(folder, 'page/index.ts', PAGE);
  write(folder, 'page/tsconfig.json', JSON.stringify({ compilerOptions }));
  write(folder, 'app/index.ts', APP);
  write(folder, 'app/tsconfig.json', JSON.stringify({ compilerOptions, references: [{ path: '../library' }] }));
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const { exited, output } = startNode(t, [tsc, '--build', 'app', 'page'], { cwd: folder });
  t.deepEqual([await exited, output.stdout], [0, '']);
  t.notRegex(readFileSync(join(folder, 'library/out/index.d.ts'), 'utf8'), /signalyard\/dist/);
});

test('a CommonJS project gets the types, emits declarations, and can declare its services', async (t) => {
  const folder = project(t);
  write(folder, 'package.json', '{}');
  write(folder, 'index.ts', `import { type Scope, Service } from 'signalyard';
    export const setup = (s: Scope) => s.on('count', {}, () => 1);
    declare module 'signalyard' { interface Project { services: { shop: typeof setup } } }
    export const server = Service();
    export const count: Promise<number> = server.services.remote('shop', 'count');
    // @ts-expect-error no such signal
    void server.services.remote('shop', 'cuont');`);
  const options = { module: 'node16', declaration: true, skipLibCheck: true };
  t.deepEqual(await typeCheck(t, folder, options), { status: 0, errors: '' });
});
