import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { folderOf, run } from '../cli/commands.js';
import { host } from '../support/hosting.js';
import { CLI, ROOT } from '../support/processes.js';
import { browserTest } from './browsing.js';
import { AWKWARD, openDesk, proofOf, SCAN, TOKEN } from './desk.js';

const PROOFS = {
  order: proofOf(AWKWARD),
  pay: proofOf(AWKWARD),
  watch: proofOf({ text: AWKWARD.text }),
  store: proofOf(['@a;b', 'image/png', SCAN]),
  fetch: proofOf({ id: 'a/b c' }),
};

const works = (command) => spawnSync('sh', ['-c', command]).status === 0;
const shell = (code) => ['main.sh', code, 'sh main.sh'];
const node = (code) =>
  ['main.mjs', `${code}\nif (typeof result !== 'undefined') console.log(result);`, `"${process.execPath}" main.mjs`];

/** For each tab: the file that its code goes in, that code, and the command that runs it. */
const RUNNERS = {
  curl: shell,
  REST: shell,
  nc: shell,
  CLI: (code) => shell(`npx() { shift; "${process.execPath}" "${CLI}" "$@"; }\n${code}`),
  JavaScript: node,
  fetch: node,
  Python: (code) => ['main.py', code, 'python3 main.py'],
  Go: (code) => ['main.go', code, 'go run main.go'],
};
const NEEDS = {
  curl: 'command -v curl',
  REST: 'command -v curl',
  nc: 'command -v nc',
  Python: 'python3 -c "import requests"',
  Go: 'command -v go',
};
const missing = Object.keys(NEEDS).filter((title) => !works(NEEDS[title]));
if (missing.length > 0) console.warn(`These snippets are not run, for want of their programs: ${missing.join(', ')}`);

/** What a snippet prints or saves. Once `awaited` has come, it is stopped, since nc lingers. */
async function outputOf(t, title, code, awaited) {
  const [name, source, command] = RUNNERS[title](code);
  const cwd = folderOf(t, { [name]: `${source}\n`, 'scan.png': SCAN });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/signalyard'));
  const env = { ...process.env, TOKEN, META_API_KEY: 'k 1', COOKIE_SID: 's-1', KEY: title, no_proxy: '*' };
  const child = spawn('sh', ['-c', `exec 2>&1 </dev/null; ${command}`], { cwd, env, detached: true });
  let output = '';
  for await (const chunk of child.stdout) {
    output += chunk;
    if (title !== 'nc' || !output.includes(awaited)) continue;
    process.kill(-child.pid);
    break;
  }
  return existsSync(join(cwd, 'result')) ? readFileSync(join(cwd, 'result'), 'utf8') : output;
}

/** The code that a reader sees under each tab of a signal. */
function snippetsOn(page, signal) {
  return page.locator(`#${signal}`).evaluate((section) => [...section.querySelectorAll('.tab')].map((tab) => {
    tab.click();
    return [tab.textContent, section.querySelector('.shown code').textContent];
  }));
}

browserTest('every snippet runs as shown, under bearerToken and guards, with files and a TCP port', async (t, open) => {
  t.timeout(300_000);
  const { server, docs, signedIn } = await openDesk();
  t.teardown(() => server.close({ timeout: 0 }));
  const page = await open(`${docs}desk.html`, signedIn);
  const offered = {};
  for (const [signal, proof] of Object.entries(PROOFS)) {
    const snippets = await snippetsOn(page, signal);
    offered[signal] = snippets.map(([title]) => title).join(' ');
    await Promise.all(snippets.filter(([title]) => !missing.includes(title)).map(async ([title, code]) =>
      t.regex(await outputOf(t, title, code, proof), RegExp(proof), `${title} for ${signal}:\n${code}`)));
  }
  t.deepEqual(offered, {
    order: 'curl JavaScript fetch Python Go CLI nc',
    pay: 'curl JavaScript fetch Python Go REST',
    watch: 'curl JavaScript fetch Python Go CLI nc REST',
    store: 'curl JavaScript fetch Python Go CLI REST',
    fetch: 'curl JavaScript fetch Python Go CLI REST',
  });
});

browserTest('a site built from several servers calls each service where it is', async (t, open) => {
  const urls = [];
  for (const [name, listen] of [['north', 'listenHTTP'], ['south', 'listenHTTP'], ['east', 'listenTCP']]) {
    const { server } = await host(t, { [name]: (s) => s.on('where', {}, () => `in the ${name}`) });
    urls.push((await server[listen]()).url);
  }
  const cwd = folderOf(t);
  t.like(await run(t, ['docs', ...urls, '--out', 'site'], { cwd }), { status: 0 });
  const page = await open(pathToFileURL(join(cwd, 'site/index.html')).href);
  for (const [name, title] of [['north', 'fetch'], ['south', 'curl'], ['east', 'nc']]) {
    if (missing.includes(title)) continue;
    await page.goto(new URL(`${name}.html`, page.url()).href);
    const code = new Map(await snippetsOn(page, 'where')).get(title);
    t.regex(await outputOf(t, title, code, name), RegExp(`in the ${name}`), code);
  }
});
