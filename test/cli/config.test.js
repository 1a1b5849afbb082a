import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { HTTPClient, Services } from 'signalyard';
import { certificates } from '../support/certificates.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';
import { listening, projectOf, refused, run } from './commands.js';

const NOTES = `export const setup = async (s) => {
  const { secret } = await s.needs({ secret: ['GREETING'] });
  s.on('greet', { name: s.String() }, ({ name }) => secret.GREETING + ' ' + name).on('purge', {}, () => 'purged');
};`;
const configOf = (text) => `import { bearerToken, defineConfig, guard } from 'signalyard';
export default defineConfig({ services: 'services', server: { resolvers: { secret: process.env } }, ${text} });`;
const notes = (t, text, more) => projectOf(t, {
  'services/notes.js': NOTES, '.env': 'GREETING=Hello', 'signalyard.config.js': configOf(text), ...more,
});

function handleAt(t, target) {
  const services = Services();
  t.teardown(() => services.close());
  return services.connect('notes', target);
}

test('serve takes services, options, middleware, routes and .env from a config in TypeScript', async (t) => {
  const folder = projectOf(t, {
    'app/services/notes.js': NOTES,
    'app/.env': Buffer.from('\uFEFF# As Notepad saves it\r\nGREETING="Grüß dich"\r\nTOKEN=from-file\r\n', 'utf16le'),
    'app/routes.json': '[{ "method": "GET", "path": "/hi/:name", "service": "notes", "signal": "greet" }]',
    'app/live.config.ts': configOf(`http: { port: 0 as number, routes: 'routes.json', expose: ['notes.greet'] },
      tcp: { port: 0 },
      configure(server) { server.use(bearerToken(process.env.TOKEN!)); },
      banner: (url) => 'Try ' + url`),
  });
  const { http, tcp, prints } = await listening(t, ['serve', '--config', 'app/live.config.ts'],
    { cwd: folder, env: { ...process.env, TOKEN: 'from-shell' } });
  const headers = { authorization: 'Bearer from-shell' };
  t.is(await (await fetch(`${http}/hi/Ada`, { headers })).json(), 'Grüß dich Ada');
  t.is((await fetch(`${http}/hi/Ada`)).status, 401);
  t.like(await t.throwsAsync(handleAt(t, http).purge({}, { meta: headers })), { type: 'unknown_signal' });
  t.is(await handleAt(t, tcp).purge({}, { meta: headers }), 'purged');
  await prints(RegExp(`Try ${http}`));
});

test('flags win over the config, and TLS needs no start-up file', async (t) => {
  const { ca, server } = await certificates({ server: 'DNS:localhost' });
  const tls = JSON.stringify({ key: String(server.key), cert: String(server.cert) });
  const folder = notes(t, `http: { port: 1, tls: ${tls}, expose: ['notes.greet'] }`);
  const { https, docs } = await listening(t, ['serve', '--http', '0', '--expose', 'notes.purge'], { cwd: folder });
  const handle = handleAt(t, HTTPClient(https, { tls: { ca } }));
  t.is(await handle.purge({}), 'purged');
  t.like(await t.throwsAsync(handle.greet({ name: 'Ada' })), { type: 'unknown_signal' });
  t.is(docs, `${https}/docs/`);
});

test('the contract tools read the config, and what documents the port follows expose', async (t) => {
  const cwd = notes(t, `
    http: {
      expose: ['notes.greet'],
      routes: { routes: [{ method: 'POST', path: '/hi', service: 'notes', signal: 'greet' }] },
    },
    docs: { title: 'Jottings' },
    configure: (server) => server.policy([{ only: ['notes.purge'], filters: [guard('nobody', () => false)] }])`);
  const [description, openapi] = await Promise.all([
    run(t, ['describe'], { cwd }), run(t, ['openapi'], { cwd }), run(t, ['docs', '--out', 'site'], { cwd }),
  ]);
  t.like(JSON.parse(description.stdout).methods, [{ name: 'notes.greet' }, { 'x-policy': [{ name: 'nobody' }] }]);
  t.deepEqual(Object.keys(JSON.parse(openapi.stdout).paths), ['/hi']);
  const page = readFileSync(join(cwd, 'site/index.html'), 'utf8');
  t.regex(page, /Jottings/);
  t.notRegex(page, /purge/);
  writeFileSync(join(cwd, 'old.json'), description.stdout);
  t.like(await run(t, ['diff', 'old.json'], { cwd }), { status: 0, stdout: 'No changes\n' });
});

test('a mistake in a config is named, with the key that was meant', async (t) => {
  const mistakes = [
    ['htpp: {}', /signalyard\.config\.js: The config has no option "htpp".*Did you mean "http"\?/],
    ['http: { expsoe: [] }', /http has no option "expsoe".*Did you mean "expose"\?/],
    ['http: { port: 0, cors: { origin: [] } }', /Did you mean "origins"\?/],
    ['server: { limits: { messagebytes: 1 } }', /Did you mean "messageBytes"\?/],
    ['http: { port: Number(undefined) }', /NaN is not a port/],
    ['http: { tls: { key: "key.pem" } }', /http\.tls\.key takes the text of a PEM file, not its path/],
    ['connect: { a: "amqp://me:hunter2@localhost", b: undefined }', /js: connect\.b must be a URL or a channel, not undefined\n/],
    ['listen: ["amqp://me:hunter2@localhost", undefined]', /js: listen\[1\] must be a URL or a channel, not undefined\n/],
    ['instances: "2"', /takes a whole number from 1 to 999 as "instances", not "2"/],
  ];
  await Promise.all(mistakes.map(async ([text, reason]) => {
    refused(t, await run(t, ['serve'], { cwd: notes(t, text) }), 1, reason);
  }));
  const cwd = projectOf(t, {
    'signalyard.config.js': 'export const config = {};',
    'promised.js': 'export default Promise.resolve({ htpp: {} });',
    'wide.ts': Buffer.from('\uFEFFexport default {};', 'utf16le'),
  });
  refused(t, await run(t, ['serve', '--config', 'promised.js'], { cwd }), 1, /has no option "htpp"/);
  refused(t, await run(t, ['serve', '--config', 'wide.ts'], { cwd }), 1, /wide\.ts cannot be loaded: it is UTF-16/);
  refused(t, await run(t, ['serve'], { cwd }), 1, /exports no config/);
  refused(t, await run(t, ['serve', '--config', 'gone.js'], { cwd }), 1, /There is no config file gone\.js/);
});

test('--watch follows .env', async (t) => {
  const cwd = notes(t, `http: { port: ${await freePort()} }`);
  const { http, child, exited } = await listening(t, ['serve', '--watch'], { cwd });
  const handle = handleAt(t, http);
  t.is(await handle.greet({ name: 'Ada' }), 'Hello Ada');
  writeFileSync(join(cwd, '.env'), 'GREETING=Hi');
  await until(async () => await handle.greet({ name: 'Ada' }) === 'Hi Ada');
  child.kill('SIGTERM');
  t.is(await exited, 0);
});

test('.env loses no variable to its layout, and a line that could be misread is named', async (t) => {
  const config = `export default { server: { info: { title: JSON.stringify([...'ABCDEF'].map((name) => process.env['V_' + name])) } },
    services: 'services' };`;
  const read = (text, cwd = notes(t, '', { '.env': text, 'signalyard.config.js': config })) => run(t, ['describe'], { cwd });
  const { stdout } = await read([
    '  ', 'V_A=1\t', '  # indented', '\tV_B = two words # why', 'export  V_C="a#b\\n\\"c\\"" # why', "V_D='one", "  two'",
    'V_E= # none', 'V_F={"a":1}', '# V_A=2',
  ].join('\n'));
  t.deepEqual(JSON.parse(JSON.parse(stdout).info.title), ['1', 'two words', 'a#b\n"c"', 'one\n  two', '', '{"a":1}']);
  refused(t, await read('V_A=1\nV_B\nV_C=3'), 1, /\.env, line 2: write NAME=value/);
  refused(t, await read('V_A="hunter2\nV_B="x"'), 1, /line 1: the quotes of V_A must enclose all of its value\n/);
  refused(t, await read('\nV_A=hunter#2'), 1, /line 2: V_A has a "#", so put its value in quotes\n/);

  const withPython = notes(t, '');
  rmSync(join(withPython, '.env'));
  mkdirSync(join(withPython, '.env'));
  t.like(await read('', withPython), { status: 0 });
});

test('a pattern of expose that offers nothing is reported, with what was meant', async (t) => {
  const cwd = notes(t, `http: { port: 0, expose: ['notes.gret', 'notes.purge', 'ntoes.*', 'own.*'] },
    configure: (server) => server.services.add('own', () => {})`);
  for (const flags of [[], ['--split']]) {
    const { prints, output, child, exited } = await listening(t, ['serve', ...flags], { cwd });
    await prints(/expose has "notes\.gret", which is no signal or event; did you mean "notes\.greet"\?/);
    await prints(/expose names the service "ntoes", which is neither hosted nor connected; did you mean "notes\.\*"\?/);
    child.kill();
    await exited;
    t.is(output.stderr.match(/warning/g).length, 2);
  }
});

test('call finds a server that the config has only under listen', async (t) => {
  const cwd = notes(t, `listen: ['tcp://localhost:${await freePort()}']`);
  await listening(t, ['serve'], { cwd });
  t.like(await run(t, ['call', 'notes.purge'], { cwd }), { status: 0, stdout: '"purged"\n' });
  refused(t, await run(t, ['call'], { cwd }), 2, /missing required argument 'service\.signal'\n/);
});
