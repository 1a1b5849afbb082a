// What a balancer makes of a backend's speed. Time passes only when a test says so, however busy the machine is.
import ava from 'ava';
import { guard, LocalServiceClient, RoundRobinClient } from 'signalyard';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const test = ava.serial;
const SLOW = 300;
const UNTIL_TRIAL = 3000;
let time = performance.now();
performance.now = () => time;

/** Backends `a` and `b`, which answer with their names. `a` takes its `delay`, and then fails if it `isBroken`. */
async function pair(t) {
  const [a, b] = [{ name: 'a', delay: 1, held: [] }, { name: 'b', delay: 1, held: [] }];
  const channels = [];
  let endFiles;
  const ended = new Promise((resolve) => (endFiles = resolve));
  const stream = () => new ReadableStream({ pull: (file) => ended.then(() => file.close()) });
  for (const backend of [a, b]) {
    const { name, held } = backend;
    const { server } = await host(t, {
      pool: (s) => s.on('who', {}, () => name)
        .on('file', {}, () => new Blob([name]), { result: s.File() })
        .on('longFile', {}, () => ({ name, type: 'text/plain', stream }), { result: s.File() })
        .on('put', { file: s.File() }, async ({ file }) => (await file.arrayBuffer()) && name)
        .on('secret', {}, () => name, { guard: guard('never', () => false) })
        .on('names', {}, async function* () { yield name; })
        .on('hold', {}, (_data, call) => void held.push(call)),
    });
    server.use((_data, { method }, next) => {
      if (/who|file/i.test(method)) time += backend.delay;
      if (backend.isBroken) throw new Error('The sessions are away');
      return next();
    });
    channels.push(LocalServiceClient(server));
  }
  const pool = client(t).connect('pool', RoundRobinClient(channels));
  /** Begins `count` downloads, and resolves to the function that ends them. */
  async function download(count) {
    const files = [];
    while (files.length < count) files.push(await pool.longFile());
    return () => endFiles() ?? Promise.all(files.map((file) => file.arrayBuffer()));
  }
  return { a, b, pool, download };
}

const ASK = {
  calls: (pool) => pool.who(),
  failures: (pool) => pool.who().catch(() => 'a'),
  downloads: async (pool) => new TextDecoder().decode(await (await pool.file()).arrayBuffer()),
  uploads: (pool) => pool.put({ file: new Blob(['tea']) }),
  async streams(pool) {
    for await (const name of pool.names.stream()) return name;
  },
};

/** The sorted names of those who answer six of a kind. */
async function sample(kind, pool) {
  const names = [];
  while (names.length < 6) names.push(await ASK[kind](pool));
  return names.sort().join('');
}

/** `a` has been passed over for being slow, is due for a trial, and has a call that does not end. */
async function onceSlow(t, { delay }) {
  const { a, b, pool } = await pair(t);
  const hold = () => pool.hold({}, { timeout: Infinity });
  const [, onB] = [hold().catch(() => {}), hold()];
  await until(() => a.held.length && b.held.length);
  b.held[0]();
  await onB;
  a.delay = SLOW;
  await sample('calls', pool);
  t.is(await sample('calls', pool), 'bbbbbb');
  a.delay = delay;
  time += UNTIL_TRIAL;
  return pool;
}

for (const kind of ['calls', 'downloads']) {
  test(`a backend that was slow gets its turn of ${kind} back while a long call is still running on it`, async (t) => {
    t.is(await sample(kind, await onceSlow(t, { delay: 1 })), 'aaabbb');
  });
}

test('streams stay away from a slow backend with an overdue call, until a call has shown it to be quick', async (t) => {
  const pool = await onceSlow(t, { delay: 1 });
  t.is(await sample('streams', pool), 'bbbbbb');
  t.is(await sample('calls', pool), 'aaabbb');
  t.is(await sample('streams', pool), 'aaabbb');
});

test('a backend that is still slow gets no upload, and one download to show it', async (t) => {
  const pool = await onceSlow(t, { delay: SLOW });
  t.is(await sample('uploads', pool), 'bbbbbb');
  t.is(await sample('downloads', pool), 'abbbbb');
});

for (const [type, signal] of [['unauthorized', 'secret'], ['timeout', 'hold']]) {
  test(`a trial that ends at once as ${type} does not show a slow backend to be quick`, async (t) => {
    const pool = await onceSlow(t, { delay: SLOW });
    for (let turn = 0; turn < 2; turn++) {
      const call = pool[signal]({}, { timeout: 5 });
      if (type === 'timeout') time += 6;
      t.is((await t.throwsAsync(call)).type, type);
    }
    t.is(await sample('streams', pool), 'bbbbbb');
  });
}

test('a backend that has recovered gets its turn back from calls that are all refused', async (t) => {
  const { a, pool } = await pair(t);
  Object.assign(a, { delay: SLOW, isBroken: true });
  await sample('failures', pool);
  a.delay = 1;
  time += UNTIL_TRIAL;
  await sample('failures', pool);
  const together = await Promise.all(Array.from({ length: 20 }, () => ASK.failures(pool)));
  t.is(together.filter((name) => name === 'a').length, 10);
});

test('a backend that is slow to fail before its handlers loses its turn, and each trial keeps it out', async (t) => {
  const { a, pool } = await pair(t);
  Object.assign(a, { delay: SLOW, isBroken: true });
  t.is(await sample('failures', pool), 'aaabbb');
  t.is(await sample('failures', pool), 'bbbbbb');
  a.delay = SLOW - 10;
  time += UNTIL_TRIAL;
  t.is(await sample('failures', pool), 'abbbbb');
});

test('the end of a download that was quick to begin does not show a backend to be quick still', async (t) => {
  const { a, pool, download } = await pair(t);
  const end = await download(2);
  a.delay = SLOW;
  t.is(await sample('calls', pool), 'aaabbb');
  await end();
  t.is(await sample('calls', pool), 'bbbbbb');
});

test('the ends of downloads that were slow to begin do not show a backend to be slow still', async (t) => {
  const { a, pool, download } = await pair(t);
  a.delay = SLOW;
  const end = await download(6);
  a.delay = 1;
  t.is(await sample('calls', pool), 'aaabbb');
  await end();
  t.is(await sample('calls', pool), 'aaabbb');
});
