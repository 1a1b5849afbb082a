import { spawn, spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import test from 'ava';
import { marked } from 'marked';
import { Service } from 'signalyard';
import { renderMarkdown } from 'signalyard/docs';
import { rest } from 'signalyard/rest';

const TOKEN = 'a b$c';
const awkward = {
  text: `it's "$HOME" \`id\` $(id) \\n \\' 100%s! \${x}\n\ttwo lines, é 書 🚂`,
  "o'clock": JSON.parse('{ "__proto__": ["@file"] }'),
};
const lists = { stops: [{ at: 1 }, { at: 2 }], rows: [[1, 2]], tags: [] };

function setup(s) {
  s.filter('bearer', (_data, { meta }) => Promise.resolve(meta.authorization === `Bearer ${TOKEN}`));
  s.policy([{ filters: ['bearer'], only: ['guarded'] }]);
  const fields = { text: s.String(), "o'clock": s.Any() };
  const examples = [{ data: awkward }];
  s.on('echo', fields, (data) => data, { examples });
  s.on('guarded', fields, (data) => data, { examples });
  s.on('whole', s.Array([s.Any()]), ([first]) => first, { examples: [{ data: [awkward] }] });
  s.on('stream', fields, async function* (data) {
    yield data;
  }, { examples });
}

function withLists(s) {
  const tags = s.Array({ default: [] }, [s.String()]);
  const fields = { stops: s.Array([{ at: s.Number() }]), rows: s.Array([s.Array([s.Number()])]), tags };
  s.on('find', fields, (data) => data, { examples: [{ data: lists }] });
}

const server = Service();
const snippets = {};
test.before(async () => {
  await server.add('parrot', setup);
  const listeners = [await server.listenHTTP({ port: 0 }), await server.listenTCP({ port: 0 })];
  const pages = renderMarkdown({ ...server.describe(), servers: listeners.map(({ url }) => ({ url })) });
  for (const entry of pages.get('parrot.md').split(/^## parrot\./m).slice(1)) {
    const [curl, client, nc] = marked.lexer(entry).filter(({ type }) => type === 'code').map(({ text }) => text);
    snippets[entry.split('\n')[0]] = { curl, client, nc };
  }
});
test.after.always(() => server.close());

/** The first line that a command prints, as JSON. It is not waited for after that, since nc lingers. */
async function firstAnswer(command, ...args) {
  const env = { ...process.env, TOKEN, no_proxy: '*' };
  const child = spawn(command, args, { env, detached: true, stdio: ['ignore', 'pipe', 'ignore'] });
  const { value } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
  try {
    process.kill(-child.pid);
  } catch {
    // It has ended by itself.
  }
  return JSON.parse(value);
}

for (const tool of ['curl', 'nc']) {
  const isMissing = !process.env.CI && spawnSync('sh', ['-c', `command -v ${tool}`]).status !== 0;
  if (isMissing) console.warn(`${tool} was not found: install it to run its snippets.`);
  const toolTest = isMissing ? test.skip : test;
  toolTest(`the ${tool} snippet delivers awkward text, a token, whole data and a stream`, async (t) => {
    const run = (signal) => firstAnswer('sh', '-c', snippets[signal][tool]);
    for (const signal of ['echo', 'guarded', 'whole']) t.deepEqual((await run(signal)).result, awkward, signal);
    t.deepEqual((await run('stream')).params, { id: 1, value: awkward });
  });
  if (tool !== 'curl') continue;
  toolTest('the REST snippet puts lists of any kind in a query', async (t) => {
    await server.add('lists', withLists);
    const routes = [{ method: 'GET', path: '/found', service: 'lists', signal: 'find' }];
    const { url } = await server.listenHTTP({ port: 0, docs: true, fallback: rest(server.services, { routes }) });
    const page = marked.lexer(await (await fetch(`${url}/docs/lists.html.md`)).text());
    const { text } = page.find((token) => token.type === 'code' && token.text.includes('/found'));
    t.deepEqual(await firstAnswer('sh', '-c', text), lists);
  });
}

test('the client snippet delivers awkward text, a token, whole data and a stream', async (t) => {
  const [imports] = snippets.echo.client.split('\n');
  const blocks = Object.values(snippets).map(({ client }) => client.replace(imports, ''))
    .map((code) => `{ ${code}\n${code.includes('const result') ? 'console.log(result);' : ''} }`);
  const program = `${imports}
    const printed = [];
    const console = { log: (value) => printed.push(value) };
    ${blocks.join('\n')}
    process.stdout.write(JSON.stringify(printed) + '\\n');`;
  t.deepEqual(await firstAnswer(process.execPath, '--input-type=module', '-e', program), Array(4).fill(awkward));
});
