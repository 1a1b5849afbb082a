import { html, type Html } from '../html.js';
import type { ConsoleSetup } from '../reference/inputs.js';
import { rpcRequest } from '../snippets/requests.js';
import { AnswerView } from './answer-view.js';
import { credentialRows, recallCredentials, rememberCredential, tokenRow, typedCredentials } from './credentials.js';
import { find } from './dom.js';
import { currentAddress, httpUrl, isEndpointFixed } from './endpoint.js';
import { exchange, type Message } from './exchange.js';
import { InputEditor, UnreadableInput, type Issue } from './input-editor.js';
import { session } from './memory.js';

/** Long, since a reader who is watching a stream or a job can cancel it. */
const TIMEOUT = 600_000;

function consoleMarkup({ examples, inputs, target }: ConsoleSetup, id: string): Html {
  return html`
    <form class="console" tabindex="-1" novalidate>
      <div class="connection">
        <div class="row">
          <label for="${id}:address">Server</label>
          <input id="${id}:address" class="address" spellcheck="false" ${isEndpointFixed && 'readonly'}>
        </div>
        ${credentialRows(target, id)}
        <div class="row" ${examples.length < 2 && 'hidden'}>
          <label for="${id}:example">Example</label>
          <select id="${id}:example" class="example">
            ${examples.map(({ name }) => html`<option>${name}</option>`)}
          </select>
        </div>
        ${!target.bearer && html`<details class="more"><summary>More</summary>${tokenRow(id)}</details>`}
      </div>
      <div class="editor"></div>
      <div class="actions">
        <button type="button" class="as-json" ${inputs.length === 0 && 'hidden'}></button>
        <button type="button" class="cancel" hidden>Cancel</button>
        <button class="send" title="Ctrl+Enter">Send</button>
      </div>
    </form>`;
}

function issuesOf({ data }: NonNullable<Message['error']>): Issue[] {
  const issues = data?.type === 'invalid_params' && data.details?.issues;
  return Array.isArray(issues) ? issues.filter((issue) => Array.isArray(issue?.path)) : [];
}

/** The form that makes real calls to one signal. */
export class Console {
  private readonly form: HTMLFormElement;
  private readonly answer: HTMLElement;
  private readonly editor: InputEditor;
  private running?: AbortController;

  constructor(
    column: HTMLElement,
    private readonly setup: ConsoleSetup,
    private readonly onEdit: (data: unknown) => void,
  ) {
    const id = `console:${column.closest('section')!.id}`;
    const request = find('.request', column);
    request.insertAdjacentHTML('beforeend', consoleMarkup(setup, id).markup);
    request.insertAdjacentHTML('afterend', '<div class="panel answer" hidden></div>');
    this.form = find('form', request);
    this.answer = find('.answer', column);
    this.editor = new InputEditor(this.part('editor'), setup.inputs, id);
    this.write(setup.examples[0].data, false);
    this.listen();
  }

  /** Picks up what the reader has since typed in other consoles. */
  open(): void {
    this.part('address').value = currentAddress().http;
    recallCredentials();
    this.form.focus({ preventScroll: true });
    this.editor.carryCredentials('recall');
  }

  private part<Part extends HTMLElement = HTMLInputElement>(name: string): Part {
    return find<Part>(`.${name}`, this.form);
  }

  private listen(): void {
    const on = (name: string, event: string, handle: (value: string) => void): void =>
      this.part(name).addEventListener(event, () => handle(this.part(name).value));
    this.form.addEventListener('input', ({ target }) => {
      if ((target as Element).matches('.secret')) rememberCredential(target as HTMLInputElement);
    });
    on('address', 'input', (address) => {
      const isUsable = /^(https?:|\.*\/)/i.test(address.trim()) && httpUrl(address);
      this.part('address').setCustomValidity(isUsable ? '' : 'Give an address that starts with http:// or https://');
      if (isUsable) session.set('endpoint', address);
    });
    on('example', 'change', () => {
      this.write(this.setup.examples[this.part<HTMLSelectElement>('example').selectedIndex].data, false);
      this.editor.carryCredentials('recall');
    });
    on('editor', 'input', () => {
      this.editor.fitBoxes();
      this.editor.carryCredentials('remember');
      this.withData(this.onEdit, { quietly: true });
    });
    on('as-json', 'click', () => this.withData((data) => this.switchEditor(data)));
    on('cancel', 'click', () => this.running?.abort());
    this.form.addEventListener('keydown', ({ key, ctrlKey, metaKey }) => {
      if (key === 'Enter' && (ctrlKey || metaKey)) this.form.requestSubmit();
    });
    this.form.addEventListener('submit', (event) => {
      event.preventDefault();
      if (!this.running && this.form.reportValidity()) this.withData((data) => this.send(data));
    });
  }

  private write(data: unknown, asJson: boolean): void {
    this.editor.write(data, asJson);
    this.part('as-json').textContent = this.editor.isJson ? 'Edit as fields' : 'Edit as JSON';
    this.onEdit(data);
  }

  private switchEditor(data: unknown): void {
    const wasJson = this.editor.isJson;
    this.write(data, !wasJson);
    if (wasJson && this.editor.isJson) this.editor.showIssues([{ path: [], message: 'does not fit the fields' }]);
  }

  private withData(use: (data: unknown) => void, { quietly = false } = {}): void {
    try {
      use(this.editor.read());
    } catch (error) {
      if (!(error instanceof UnreadableInput)) throw error;
      if (!quietly) this.editor.showIssues([error.issue]);
    }
  }

  private setRunning(running?: AbortController): void {
    if (document.activeElement === this.part('cancel')) this.part('send').focus();
    this.running = running;
    this.part('cancel').hidden = !running;
    this.part('send').ariaDisabled = String(Boolean(running));
  }

  private async send(data: unknown): Promise<void> {
    const { target } = this.setup;
    const view = new AnswerView(this.answer);
    const running = new AbortController();
    this.editor.showIssues([]);
    this.setRunning(running);
    try {
      const { cookies, ...extras } = typedCredentials(target);
      const asked = target.plain ? undefined : { updates: true, stream: true, timeout: TIMEOUT };
      const request = rpcRequest(target, data, httpUrl(this.part('address').value)!, extras, asked);
      await this.follow(view, exchange(request, { cookies: target.cookies && cookies, abortSignal: running.signal }));
    } catch (error) {
      if (running.signal.aborted) view.finish('neutral', 'Cancelled');
      else view.finish('bad', 'Failed', html`${(error as Error).message}`);
    } finally {
      this.setRunning(undefined);
    }
  }

  private async follow(view: AnswerView, messages: AsyncIterable<Message>): Promise<void> {
    for await (const { method, params, result, error } of messages) {
      if (method === 'rpc.update') view.add('progress', params?.value);
      if (method === 'rpc.item') view.add('item', params?.value);
      if (method) continue;
      if (!error) return view.succeed(result);
      this.editor.showIssues(issuesOf(error));
      return view.refuse(error.data?.type ?? `Error ${error.code}`, error);
    }
    throw new Error('The connection closed before the answer came.');
  }
}
