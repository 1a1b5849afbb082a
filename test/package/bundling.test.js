import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { build } from 'esbuild';
import { startNode } from '../support/processes.js';
import { project, write } from './project.js';

const SERVER = `
import { rest } from 'signalyard/rest';
import { Service, Services } from 'signalyard';

async function main() {
  const server = Service();
  await server.add('greeter', (s) => s.on('greet', { name: s.String() }, ({ name }) => 'Hello, ' + name));
  const [http, tcp] = [await server.listenHTTP({ docs: true }), await server.listenTCP()];
  const services = Services();
  for (const url of [http.url, http.url.replace('http', 'ws'), tcp.url]) {
    console.log(await services.connect('greeter', url).greet({ name: url.split(':')[0] }));
  }
  for (const file of ['', 'site.css', 'site.js']) console.log((await fetch(new URL('/docs/' + file, http.url))).status);
  await services.connect('any', 'amqp://127.0.0.1:1').ping()
    .catch((e) => console.log(/npm install.*/.exec(e.message)[0]));
  console.log(typeof rest);
  await Promise.all([services.close(), server.close()]);
}
main();
`;

for (const [format, name] of [['esm', 'bundle.mjs'], ['cjs', 'bundle.cjs']]) {
  test(`a server bundles into one ${format} file with no externals, docs included`, async (t) => {
    const folder = project(t);
    write(folder, 'server.js', SERVER);
    const { warnings } = await build({
      absWorkingDir: folder, entryPoints: ['server.js'], outfile: name, bundle: true, platform: 'node', format,
      logLevel: 'silent',
    });
    t.deepEqual(warnings.map(({ text }) => text), []);
    rmSync(join(folder, 'node_modules'), { recursive: true });

    const { exited, output } = startNode(t, [name], { cwd: folder });
    t.is(await exited, 0, output.stderr);
    t.deepEqual(output.stdout.trim().split('\n'),
      ['Hello, http', 'Hello, ws', 'Hello, tcp', '200', '200', '200', 'npm install amqplib', 'function']);
  });
}
