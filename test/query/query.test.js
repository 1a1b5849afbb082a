import { once } from 'node:events';
import {
  dehydrate, hydrate, InfiniteQueryObserver, MutationObserver, QueryClient, QueryObserver, skipToken,
} from '@tanstack/query-core';
import test from 'ava';
import { build } from 'esbuild';
import { ServiceError } from 'signalyard';
import { Services } from 'signalyard/browser';
import { infiniteQueryOf, keyOf, mutationOf, queryOf } from 'signalyard/query';
import { host } from '../support/hosting.js';
import { ROOT } from '../support/processes.js';
import { until } from '../support/waiting.js';

const PAGING = { pageParam: 'from', getNextPageParam: (page) => page.next };

async function start(t) {
  const seen = [];
  const { server } = await host(t, {
    notes: (s) => s
      .on('get', { id: s.Integer({ default: 0 }) }, async ({ id }, { meta }) => seen.push(id) && { id, ...meta })
      .on('list', { tag: s.String(), from: s.Integer({ default: 0 }) }, ({ tag, from }) => (
        { name: tag + from, next: from < 2 ? from + 1 : null }))
      .on('hold', {}, async (_data, { abortSignal }) => {
        seen.push('held');
        await once(abortSignal, 'abort');
        seen.push('aborted');
      })
      .on('refuse', {}, () => Promise.reject(new ServiceError('No', { type: 'archived', data: { year: 1999 } })))
      .on('put', { file: s.File() }, ({ file }) => new Response(file.stream()).text())
      .on('file', {}, () => new File(['text'], 'a.txt'), { result: s.File() }),
  });
  const services = Services();
  const cache = new QueryClient();
  t.teardown(() => services.close().then(() => cache.clear()));
  return { notes: services.connect('notes', (await server.listenHTTP()).url), cache, seen };
}

test('a query is cached by its signal, data and meta', async (t) => {
  const { notes, cache, seen } = await start(t);
  const get = (...args) => cache.ensureQueryData(queryOf(notes.get, ...args));
  t.deepEqual([await get({ id: 1 }), await get({ id: 1 }), await get(), await get({})].map(({ id }) => id), [1, 1, 0, 0]);
  t.deepEqual(await get({ id: 1 }, { meta: { language: 'fr' } }), { id: 1, language: 'fr' });
  t.deepEqual(seen, [1, 0, 1]);
});

test('a query that loses its last observer aborts the handler, and so does a signal of your own', async (t) => {
  const { notes, cache, seen } = await start(t);
  const unsubscribe = new QueryObserver(cache, queryOf(notes.hold)).subscribe(() => {});
  await until(() => seen.length === 1);
  unsubscribe();
  await until(() => seen.length === 2);

  const own = new AbortController();
  const failure = t.throwsAsync(cache.fetchQuery(queryOf(notes.hold, {}, { abortSignal: own.signal })));
  await until(() => seen.length === 3);
  own.abort();
  t.is((await failure).type, 'cancelled');
  await until(() => seen.length === 4);
});

test('an infinite query follows its pages, apart from the plain query of the same data', async (t) => {
  const { notes, cache } = await start(t);
  await cache.fetchQuery(queryOf(notes.list, { tag: 'a' }));
  const namesFrom = async (data) => (await cache.fetchInfiniteQuery({ ...infiniteQueryOf(notes.list, data, PAGING), pages: 9 }))
    .pages.map(({ name }) => name);
  t.deepEqual(await namesFrom({ tag: 'a' }), ['a0', 'a1', 'a2']);
  t.deepEqual(await namesFrom({ tag: 'a', from: 1 }), ['a1', 'a2']);
  t.deepEqual(cache.getQueryData(queryOf(notes.list, { tag: 'a' }).queryKey), { name: 'a0', next: 1 });
});

test('pages that were cached on a server and sent as JSON can be fetched again', async (t) => {
  const { notes, cache } = await start(t);
  const options = infiniteQueryOf(notes.list, { tag: 'a' }, PAGING);
  await cache.fetchInfiniteQuery(options);
  const state = JSON.parse(JSON.stringify(dehydrate(cache)));
  cache.clear();
  hydrate(cache, state);
  t.like(await new InfiniteQueryObserver(cache, options).refetch(), { error: null, data: { pages: [{ name: 'a0' }] } });
});

test('keyOf matches a handle, a signal or a part of the data', async (t) => {
  const { notes, cache } = await start(t);
  cache.setQueryData(['other'], 1);
  await Promise.all([
    cache.fetchQuery(queryOf(notes.get)),
    cache.fetchQuery(queryOf(notes.list, { tag: 'a', from: 1 })),
    cache.fetchQuery(queryOf(notes.list, { tag: 'b' })),
    cache.fetchInfiniteQuery(infiniteQueryOf(notes.list, { tag: 'a' }, PAGING)),
  ]);
  const keys = [keyOf(notes), keyOf(notes.list), keyOf(notes.list, { tag: 'a' }), keyOf(notes.hold)];
  t.deepEqual(keys.map((queryKey) => cache.getQueriesData({ queryKey }).length), [4, 3, 2, 0]);
});

test('skipToken makes no call, and shows no result of a query without data', async (t) => {
  const { notes, cache } = await start(t);
  await cache.fetchQuery(queryOf(notes.get));
  const observers = [
    new QueryObserver(cache, queryOf(notes.get, skipToken)),
    new InfiniteQueryObserver(cache, infiniteQueryOf(notes.list, skipToken, PAGING)),
  ];
  for (const observer of observers) {
    t.teardown(observer.subscribe(() => {}));
    t.like(observer.getCurrentResult(), { fetchStatus: 'idle', data: undefined });
  }
});

test('a mutation sends its variables, a file too, and fails with the declared error', async (t) => {
  const { notes, cache } = await start(t);
  const mutate = (signal, data, options) => new MutationObserver(cache, mutationOf(signal, options)).mutate(data);
  t.deepEqual(await mutate(notes.get, { id: 2 }, { meta: { a: 'b' } }), { id: 2, a: 'b' });
  t.is(await mutate(notes.put, { file: new File(['text'], 'a.txt') }), 'text');
  t.like(await t.throwsAsync(mutate(notes.refuse)), { type: 'archived', data: { year: 1999 } });
  t.is(cache.getMutationCache().findAll({ mutationKey: keyOf(notes.put) }).length, 1);
});

test('a file in a query, and what is not a signal, are refused with the cause', async (t) => {
  const { notes, cache } = await start(t);
  t.throws(() => queryOf(notes.put, { file: new Blob([]) }), { message: /^notes\.put carries a file/ });
  await t.throwsAsync(cache.fetchQuery(queryOf(notes.file)), { message: /^notes\.file carries a file/ });
  for (const wrong of [notes, undefined, () => {}]) t.throws(() => queryOf(wrong), { message: /a signal of a handle/ });
  t.throws(() => infiniteQueryOf(notes.list, {}), { message: /needs { pageParam, getNextPageParam }/ });
});

test('the entry point bundles for a browser, and imports nothing', async (t) => {
  const { metafile } = await build({
    stdin: { contents: "export * from 'signalyard/query'", resolveDir: ROOT },
    bundle: true, format: 'esm', platform: 'browser', write: false, metafile: true,
  });
  t.deepEqual(Object.keys(metafile.inputs), ['dist/src/query/index.js', '<stdin>']);
});
