import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HTTPClient } from 'signalyard';
import { folderOf } from '../cli/commands.js';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { ROOT } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { pathOf, testWith } from './programs.js';

const MANUAL = readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8');
const NGINX_FOLDERS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);

/** For each proxy: its whole file around the manual's settings, and its arguments. */
const PROXIES = {
  nginx: [
    (settings) => `daemon off; master_process off; pid pid; events {}
      http { access_log off; ${NGINX_FOLDERS.join(' ')}\n${settings} }`,
    (folder) => ['-p', folder, '-c', 'settings', '-e', 'stderr'],
  ],
  haproxy: [(settings) => `global\n  maxconn 200\n${settings}`, (folder) => ['-db', '-f', join(folder, 'settings')]],
};

/** Runs the manual's settings in front of two servers. `ended` gets the reason for which each `wait` was aborted. */
async function behind(t, name) {
  const ended = [];
  const probe = (s) => s
    .on('echo', s.String(), (text) => text)
    .on('caller', {}, (_data, call) => call.source.address)
    .on('wait', {}, async (_data, { update, abortSignal }) => {
      update('waiting');
      await once(abortSignal, 'abort');
      ended.push(abortSignal.reason.type);
    })
    .on('quiet', {}, async (_data, { abortSignal }) => {
      ended.push('started');
      await once(abortSignal, 'abort');
      ended.push(abortSignal.reason.type);
    })
    .on('items', {}, async function* (_data, { abortSignal }) {
      yield 'first';
      await once(abortSignal, 'abort');
      ended.push(abortSignal.reason.type);
    });
  const listen = async () => (await (await host(t, { probe })).server.listenHTTP({ trustProxy: true })).port;
  const ports = { 7001: await listen(), 7002: await listen(), 8080: await freePort() };
  const settings = MANUAL.split(`\`\`\`${name}\n`)[1].split('```')[0].replace(/7001|7002|8080/g, (port) => ports[port]);
  const [fileOf, argumentsOf] = PROXIES[name];
  const folder = folderOf(t, { settings: fileOf(settings) });
  const child = spawn(pathOf(name), argumentsOf(folder), { stdio: ['ignore', 'ignore', 'pipe'] });
  child.stderr.on('data', (text) => t.log(String(text)));
  t.teardown(() => child.kill('SIGKILL'));
  const url = `http://127.0.0.1:${ports[8080]}`;
  await until(async () => (await fetch(`${url}/health`)).ok);
  return { url, ended };
}

for (const name of Object.keys(PROXIES)) {
  testWith(name, `the manual's ${name} settings carry calls, progress, streams and cancellation`, async (t) => {
    const { url, ended } = await behind(t, name);
    const forging = HTTPClient(url, { headers: { 'x-forwarded-for': 'forged', 'accept-encoding': 'gzip' } });
    for (const channel of [url, url.replace('http', 'ws'), forging]) {
      const probe = client(t, { retry: false }).connect('probe', channel);
      const large = 'é'.repeat(1_000_000);
      t.true(await probe.echo(large) === large);
      t.is(await probe.caller(), '127.0.0.1');

      const early = new AbortController();
      const unanswered = t.throwsAsync(probe.quiet({}, { abortSignal: early.signal }));
      await until(() => ended.pop() === 'started');
      early.abort();
      await unanswered;
      const late = new AbortController();
      await t.throwsAsync(probe.wait({}, { abortSignal: late.signal, onUpdate: () => late.abort() }));
      for await (const item of probe.items.stream()) if (item === 'first') break;
      await until(() => ended.length === 3);
      t.deepEqual(ended.splice(0), ['cancelled', 'cancelled', 'cancelled']);
    }
    const fromOwnPage = await fetch(url, { method: 'POST', body: '{}', headers: { origin: url } });
    t.is(fromOwnPage.status, 200);
  });
}
