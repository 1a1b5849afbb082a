import {
  QueryClient, skipToken, useInfiniteQuery, useMutation, useQueries, useQuery, useSuspenseInfiniteQuery,
  useSuspenseQuery,
} from '@tanstack/react-query';
import type { Scope } from 'signalyard';
import { Services } from 'signalyard/browser';
import { infiniteQueryOf, keyOf, mutationOf, queryOf } from 'signalyard/query';
import { typeOf } from './exactly.js';

export const setup = (s: Scope) => s
  .on('now', {}, () => new Date())
  .on('get', { id: s.Integer() }, ({ id }) => ({ id }), { errors: { archived: { data: { year: s.Integer() } } } })
  .on('list', { tag: s.String(), after: s.Integer({ opt: true }) }, () => ({ ids: [1], next: 1 as number | null }));

const notes = Services().connect<typeof setup>('notes', '/rpc');
const cache = new QueryClient();
declare const id: number | undefined;

const note = useQuery(queryOf(notes.get, { id: 1 }));
typeOf(note.data).is<{ id: number } | undefined>(true);
if (note.error?.type === 'archived') typeOf(note.error.data).is<{ year: number }>(true);
if (note.error?.type === 'timeout') typeOf(note.error.data).is<unknown>(true);
// @ts-expect-error no such error
void (note.error?.type === 'archivd');
typeOf(useSuspenseQuery(queryOf(notes.now)).data).is<string>(true);
typeOf(useQuery({ ...queryOf(notes.get, { id: 1 }), select: (got) => got.id }).data).is<number | undefined>(true);
typeOf(useQuery(queryOf(notes.get, id ? { id } : skipToken)).data).is<{ id: number } | undefined>(true);
typeOf(useQueries({ queries: [queryOf(notes.now)] })[0].data).is<string | undefined>(true);
typeOf(cache.getQueryData(queryOf(notes.get, { id: 1 }).queryKey)).is<{ id: number } | undefined>(true);
// @ts-expect-error a suspending query cannot be skipped
useSuspenseQuery(queryOf(notes.get, id ? { id } : skipToken));
// @ts-expect-error the data is needed
queryOf(notes.get);
// @ts-expect-error no such field
queryOf(notes.get, { id: 1, di: 1 });
// @ts-expect-error not the result
cache.setQueryData(queryOf(notes.get, { id: 1 }).queryKey, { id: 'one' });

const pages = infiniteQueryOf(notes.list, { tag: 'a' }, { pageParam: 'after', getNextPageParam: (page) => page.next });
typeOf(useInfiniteQuery(pages).data?.pages[0].ids).is<number[] | undefined>(true);
typeOf(useSuspenseInfiniteQuery(pages).data.pages[0].next).is<number | null>(true);
typeOf(cache.getQueryData(pages.queryKey)?.pages[0].ids).is<number[] | undefined>(true);
// @ts-expect-error no such field
infiniteQueryOf(notes.list, { tag: 'a' }, { pageParam: 'before', getNextPageParam: (page) => page.next });
// @ts-expect-error not what the field takes
infiniteQueryOf(notes.list, { tag: 'a' }, { pageParam: 'after', getNextPageParam: (page) => page.ids });

const change = useMutation({ ...mutationOf(notes.get), onSuccess: (got) => typeOf(got).is<{ id: number }>(true) });
change.mutate({ id: 1 });
if (change.error?.type === 'archived') typeOf(change.error.data.year).is<number>(true);
useMutation(mutationOf(notes.now)).mutate();
// @ts-expect-error the data is needed
change.mutate();

for (const queryKey of [keyOf(notes), keyOf(notes.list), keyOf(notes.list, { after: 1 })]) {
  await cache.invalidateQueries({ queryKey });
}
// @ts-expect-error no such field
keyOf(notes.list, { tga: 'a' });

const untyped = Services().connect('any', '/rpc');
useQuery(queryOf(untyped.anything, { a: 1 })).data.whatever();
useInfiniteQuery(infiniteQueryOf(untyped.list, {}, { pageParam: 'page', getNextPageParam: (page) => page.next }));
