import type { RouteDescription } from '../../../src/protocol/description.js';
import { html, type Content, type Html } from '../html.js';
import type { ConsoleSetup } from '../reference/inputs.js';
import { credentialRows, tokenRow } from './credentials.js';
import { isEndpointFixed } from './endpoint.js';

export const routeName = ({ method, path }: RouteDescription): string => `${method} ${path}`;

/** The console's controls. Each has its name as its class. */
export function consoleMarkup({ examples, inputs, target }: ConsoleSetup, id: string): Html {
  const { routes = [], upload } = target;
  const row = (name: string, label: string, control: (named: Html) => Html, isShown = true): Html => html`
    <div class="row" ${!isShown && 'hidden'}>
      <label for="${id}:${name}">${label}</label>
      ${control(html`id="${id}:${name}" class="${name}" autocomplete="off" spellcheck="false"`)}
    </div>`;
  const choice = (options: string[]) => (named: Html) =>
    html`<select ${named}>${options.map((text) => html`<option>${text}</option>`)}</select>`;
  const lines = (example: Content) => (named: Html) => html`<textarea ${named} placeholder="${example}"></textarea>`;
  return html`
    <form class="console" tabindex="-1" novalidate>
      <div class="connection">
        ${row('address', 'Server', (named) => html`<input ${named} ${isEndpointFixed && 'readonly'}>`)}
        ${credentialRows(target, id)}
        ${row('key', 'Idempotency key', (named) => html`<input ${named} placeholder="not sent">`, Boolean(target.once))}
        ${row('way', 'Call by', choice(['JSON-RPC', ...routes.map(routeName)]), routes.length > 0)}
        ${row('example', 'Example', choice(examples.map(({ name }) => name)), examples.length > 1)}
        ${row('recent', 'Recent calls', choice([]), false)}
        <details class="more">
          <summary>${target.plain ? 'Headers' : 'Headers and meta'}</summary>
          ${!target.bearer && tokenRow(id)}
          ${row('headers', 'Headers', lines('Name: value'))}
          ${row('meta', 'Meta', lines('{ "key": "value" }'), !target.plain)}
        </details>
      </div>
      <div class="editor"></div>
      ${upload && html`
        <div class="editor">${row('upload', upload.field, (named) => html`<input type="file" ${named}>`)}</div>`}
      <div class="actions">
        <button type="button" class="as-json" ${inputs.length === 0 && 'hidden'}></button>
        <button type="button" class="share" title="Without tokens, headers and meta">Copy link</button>
        <button type="button" class="cancel" hidden>Cancel</button>
        <button class="send" title="Ctrl+Enter">Send</button>
      </div>
    </form>`;
}

/** The text of the box for headers. Its errors are worded for the reader. */
export function readHeaders(text: string): Record<string, string> {
  return Object.fromEntries(text.split('\n').filter((line) => line.trim()).map((line) => {
    const [, name, value] = /^\s*([\w!#$%&'*+.^`|~-]+)\s*:(.*)$/.exec(line) ?? [];
    if (!name) throw new Error(`Write each header as "Name: value". This is not one: ${line}`);
    // A browser would drop it without a word.
    if (!new Request('http://localhost', { headers: { [name]: 'x' } }).headers.has(name)) {
      throw new Error(`A browser does not let a page send the header ${name}.`);
    }
    return [name, value.trim()];
  }));
}

/** The text of the box for `meta`. */
export function readMeta(text: string): Record<string, unknown> {
  try {
    const values = JSON.parse(text.trim() || '{}');
    if (typeof values === 'object' && values !== null && !Array.isArray(values)) return values;
  } catch {
    // Text that is not JSON gets the same error as JSON that is no object.
  }
  throw new Error('Meta must be a JSON object, such as { "locale": "fr" }.');
}
