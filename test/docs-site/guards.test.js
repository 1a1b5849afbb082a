import test from 'ava';
import { guard, Service } from 'signalyard';
import { renderMarkdown, renderSite } from 'signalyard/docs';
import { rateLimit } from 'signalyard/guards';
import { browserTest, words } from './browsing.js';

const session = guard('session', ({ headers }) => headers.cookie === 'sid=s-1', { reads: { cookie: 'sid' } });
const partner = guard('partner', ({ meta }) => meta.apiKey === 'k-1', { reads: { meta: 'apiKey' } });
const signedIn = guard('signedIn', () => true, { reads: { bearer: true }, _doc: 'Anyone with a token.' });

const server = Service();
test.before(() => server.add('desk', (s) => s
  .on('limited', {}, () => 1, { guard: rateLimit({ calls: 5, per: 1000 }) })
  .on('both', {}, () => 'in', { guard: [session, partner] })
  .on('pay', {}, () => 1, { guard: signedIn, once: true })));
test.after.always(() => server.close());

const entryOf = (api, name) =>
  renderMarkdown(api).get('desk.md').split(/^## desk\./m).find((entry) => entry.startsWith(name));

test('a guard shows what it reads and how it refuses, and snippets ask for that alone', (t) => {
  const api = server.describe();
  t.regex(entryOf(api, 'pay'), /`signedIn` Anyone with a token\. Reads a bearer token\. Refuses as `unauthorized`\./);
  t.regex(entryOf(api, 'both'), /Reads the cookie `sid`\..*Reads the meta key `apiKey`\./s);
  t.regex(entryOf(api, 'both'), /Cookie: sid=\$COOKIE_SID.*\$META_API_KEY/s);
  t.regex(entryOf(api, 'limited'), /Refuses as `overloaded`/);
  for (const name of ['both', 'limited']) t.notRegex(entryOf(api, name), /TOKEN/);
  t.regex(renderSite(api).get('desk.html'), /Reads the cookie <code>sid<\/code>\./);
});

test('a write that happens once, a stream that resumes and a result without a schema say so', (t) => {
  const api = server.describe();
  api.methods.push({ name: 'desk.watch', params: [], 'x-stream': true, 'x-cursor': true });
  t.regex(entryOf(api, 'pay'), /\*\*Once:\*\*.*-H "Idempotency-Key: \$KEY"/s);
  t.regex(entryOf(api, 'watch'), /Last-Event-ID.*services\.subscribe\(/s);
  t.regex(entryOf(api, 'pay'), /### Result\n\nNot described\./);
  t.notRegex(entryOf(api, 'pay'), /null/);
  const page = renderSite(api).get('desk.html');
  for (const part of ['>Once<', '>Resumable<', 'Not described']) t.true(page.includes(part), part);
  t.false(page.includes('Example result'));
});

browserTest('the console asks for the cookie and the meta key that guards read, and no more', async (t, open) => {
  const page = await open(`${(await server.listenHTTP({ docs: true })).url}/docs/desk.html`);
  for (const button of await page.locator('.try').all()) await button.click();
  t.is(await page.locator('#limited .secret:visible').count(), 0);
  const both = page.locator('#both');
  await both.getByLabel('Cookie sid').fill('s-1');
  await both.getByLabel('Meta apiKey').fill('k-1');
  t.is(await both.locator('.secret:visible').count(), 2);
  await both.getByRole('button', { name: 'Send' }).click();
  t.is(await words(both.locator('.outcome:not(.running)')), 'Result');
  t.deepEqual(await page.context().cookies(), []);
});
