/* eslint-disable @typescript-eslint/no-explicit-any -- an untyped service gives anything */
import { type ErrorOf, isErrorOf, LocalServiceClient, Services } from 'signalyard';
import { requireService } from 'signalyard/registry';
import { rest } from 'signalyard/rest';
import { typeOf } from './exactly.js';
import type { diary as setup, unchained, vault as vaultSetup } from './setups.js';

type Entry = { text: string; at: string; mood?: 'up' | 'down' | undefined };

const services = Services();
const diary = services.connect<typeof setup>('diary', 'http://localhost:7001');

// Results are typed as they arrive.
typeOf(await diary.write({ text: 'a' })).is<Entry>(true);
typeOf(await diary.write({ text: 'a', at: new Date() }, { timeout: 5 })).is<Entry>(true);
typeOf(await diary.latest()).is<{ at: string; photo: string; tags: string[] }>(true);
typeOf(await diary.find({ text: 'a' })).is<{ text: string } | null>(true);
typeOf(await diary.clear()).is<null>(true);
typeOf(await diary.flush()).is<null>(true);
typeOf(await diary.double(2)).is<number>(true);
typeOf(await diary.who()).is<string>(true);
typeOf(await diary.parse({ n: '1' })).is<number>(true);
typeOf(await diary.staged({ id: 1 })).is<{ id: number }>(true);

// A callback's result is known from its schema or its annotation, and never from what the handler happens to return.
typeOf(await diary.count()).is<number>(true);
typeOf(await diary.size()).is<number>(true);
typeOf(await diary.later()).is<number>(true);
typeOf(await diary.guess()).is<any>(true);
typeOf(await diary.sooner()).is<any>(true);

for await (const tick of diary.ticks.stream({ upTo: 3 })) typeOf(tick).is<{ n: number; at: string }>(true);
for await (const entry of diary.entries.stream()) typeOf(entry).is<Entry>(true);
typeOf(await diary.entries()).is<Entry[]>(true);

declare const failure: ErrorOf<typeof setup, 'write'>;
typeOf(failure.type).is<'full' | 'locked'>(true);
if (failure.type === 'full') typeOf(failure.data).is<{ since: string }>(true);

declare const caught: unknown;
if (isErrorOf(caught, diary.write, 'full')) typeOf(caught.data).is<{ since: string }>(true);
// @ts-expect-error it declares no such error
isErrorOf(caught, diary.write, 'empty');

// @ts-expect-error no such signal
await diary.wirte({ text: 'a' });
// @ts-expect-error no such field
await diary.write({ text: 'a', txet: 'b' });
// @ts-expect-error a field of the wrong type
await diary.write({ text: 5 });
// @ts-expect-error the data is required
await diary.write();
// @ts-expect-error it takes no fields
await diary.clear({ all: true });
// @ts-expect-error a Date arrives as text
(await diary.write({ text: 'a' })).at.getTime();
// @ts-expect-error Zod's input is text
await diary.parse({ n: 1 });

// A caller may send what filters read, and not what they grant.
const vault = services.connect<typeof vaultSetup>('vault', 'http://localhost:7001');
typeOf(await vault.open({ key: 'a', token: 't' })).is<string>(true);
typeOf(await vault.double(2)).is<number>(true);
// @ts-expect-error a granted field
await vault.open({ key: 'a', user: { name: 'root' } });
// @ts-expect-error the vocabulary makes it text
await vault.open({ key: 1 });

declare const realSetup: typeof setup;
typeOf(await services.add('diary', realSetup).double(1)).is<number>(true);

// What is not declared is not checked.
typeOf(await services.connect<typeof unchained>('a', 'tcp://localhost:1').ping()).is<any>(true);
typeOf(await services.connect('b', LocalServiceClient(realSetup)).anything(1)).is<any>(true);
typeOf(await services.remote('c', 'anything', { at: 'all' })).is<any>(true);
services.remote('c', 'anything', {}, (error, result) => typeOf([error?.type, result]).is<any[]>(true));

const known = Services<{ diary: typeof setup }>();
typeOf(await known.remote('diary', 'double', 2)).is<number>(true);
typeOf(await known.connect('diary', 'tcp://localhost:1').double(2)).is<number>(true);
typeOf(await known.start('diary', 'double', 2).result).is<number>(true);
known.remote('diary', 'write', { text: 'a' }, (_error, entry) => typeOf(entry).is<Entry>(true));
for await (const entry of known.stream('diary', 'entries')) typeOf(entry).is<Entry>(true);
// @ts-expect-error no such service
await known.remote('dairy', 'double', 2);
// @ts-expect-error no such signal
await known.notify('diary', 'triple', 2);
// @ts-expect-error no such field
await known.remote('diary', 'write', { text: 'a', txet: 'b' });

// A function that takes any client takes both kinds.
rest(services, { routes: [] });
rest(known, { routes: [] });

// A stand-in answers through a last parameter that is a callback, and otherwise by a promise.
const tools = requireService<{
  show(value: any): string;
  count(): number;
  split(cents: number, done: (error: Error | null, each: number) => void): void;
}>('tools@1');
typeOf(tools.show(1)).is<Promise<string>>(true);
typeOf(tools.count()).is<Promise<number>>(true);
typeOf(tools.split(7, () => {})).is<void>(true);
