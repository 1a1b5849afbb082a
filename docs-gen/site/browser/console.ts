import { html } from '../html.js';
import type { ConsoleSetup } from '../reference/inputs.js';
import { restRequest, rpcRequest, unfilledSegment, type HttpRequest } from '../snippets/requests.js';
import { AnswerView } from './answer-view.js';
import { consoleMarkup, readHeaders, readMeta, routeName } from './console-form.js';
import { copyText } from './copy.js';
import { recallCredentials, rememberCredential, typedCookies, typedCredentials } from './credentials.js';
import { fill, find } from './dom.js';
import { chooseEndpoint, currentAddress, httpUrl } from './endpoint.js';
import { restAnswer, rpcAnswer, send, type Step } from './exchange.js';
import { InputEditor, UnreadableInput } from './input-editor.js';
import { linkTo, recentCalls, rememberCall, type SavedCall } from './saved-calls.js';

/** Long, since a reader who is watching a stream or a job can cancel it. */
const TIMEOUT = 600_000;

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
    this.listRecentCalls();
    this.listen();
  }

  /** Picks up what the reader has since typed in other consoles. */
  open(): void {
    this.part('address').value = currentAddress(this.setup.address).http;
    recallCredentials();
    this.editor.carryCredentials('recall');
    this.form.focus({ preventScroll: true });
  }

  /** Fills the form in from a link. Nothing is sent until the reader says so. */
  follow({ data, route }: { data?: string; route?: string }): void {
    try {
      this.restore({ data: data === undefined ? this.setup.examples[0].data : JSON.parse(data), route });
    } catch {
      this.editor.showIssues([{ path: [], message: "The link's data is not JSON, so this is the example." }]);
    }
  }

  private part<Part extends HTMLElement = HTMLInputElement>(name: string): Part {
    return find<Part>(`.${name}`, this.form);
  }

  private chosen(name: string): number {
    return this.part<HTMLSelectElement>(name).selectedIndex;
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
      if (isUsable) chooseEndpoint(address, this.setup.address);
    });
    on('example', 'change', () => this.restore(this.callOf(this.setup.examples[this.chosen('example')].data)));
    on('recent', 'change', () => this.restore(recentCalls(this.setup)[this.chosen('recent') - 1]));
    on('editor', 'input', () => {
      this.editor.fitBoxes();
      this.editor.carryCredentials('remember');
      this.withData(this.onEdit, { quietly: true });
    });
    on('as-json', 'click', () => this.withData((data) => this.switchEditor(data)));
    on('share', 'click', () =>
      this.withData((data) => copyText(linkTo(this.setup, this.callOf(data)), this.part('share'))));
    on('cancel', 'click', () => this.running?.abort());
    this.form.addEventListener('keydown', ({ key, ctrlKey, metaKey }) => {
      if (key === 'Enter' && (ctrlKey || metaKey)) this.form.requestSubmit();
    });
    this.form.addEventListener('submit', (event) => {
      event.preventDefault();
      if (!this.running && this.form.reportValidity()) this.withData((data) => this.call(this.callOf(data)));
    });
  }

  private callOf(data: unknown): SavedCall {
    const route = this.setup.target.routes?.[this.chosen('way') - 1];
    return { data, route: route && routeName(route) };
  }

  private restore({ data, route }: SavedCall): void {
    const index = this.setup.target.routes?.findIndex((each) => routeName(each) === route) ?? -1;
    this.part<HTMLSelectElement>('way').selectedIndex = index + 1;
    this.write(data, false);
    this.editor.carryCredentials('recall');
  }

  private listRecentCalls(): void {
    const options = recentCalls(this.setup).map(({ time, outcome, data }) => html`
      <option>${new Date(time).toLocaleTimeString()} · ${outcome} · ${JSON.stringify(data).slice(0, 60)}</option>`);
    fill(this.part('recent'), html`<option selected disabled>Choose one to fill in</option>${options}`);
    this.part('recent').parentElement!.hidden = options.length === 0;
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

  private requestFor(data: unknown, file: File | undefined): HttpRequest {
    const target = { ...this.setup.target, upload: file && this.setup.target.upload };
    const address = { ...currentAddress(this.setup.address), http: httpUrl(this.part('address').value)! };
    const credentials = typedCredentials(target);
    const key = this.part('key').value.trim();
    const own = readHeaders(this.part('headers').value);
    const headers = { ...credentials.headers, ...(key && { 'Idempotency-Key': key }), ...own };
    const values = { ...credentials.values, ...readMeta(this.part('meta').value) };
    const route = target.routes?.[this.chosen('way') - 1];
    if (!route) {
      // Without the extensions, a file comes as the answer's own body.
      const asked = target.plain || target.download ? undefined : { updates: true, stream: true, timeout: TIMEOUT };
      return rpcRequest(target, data, address.http, { headers, values }, asked);
    }
    const { authorization, ...others } = values;
    if (Object.keys(others).length > 0) throw new Error('A REST request has no meta. Empty it, or call by JSON-RPC.');
    const unfilled = unfilledSegment(route, data);
    if (unfilled) throw new Error(`The path needs a value for ${unfilled}.`);
    if (typeof authorization === 'string') Object.assign(headers, { Authorization: authorization });
    return restRequest(target, route, data, address, { headers, values: {} });
  }

  private async call(call: SavedCall): Promise<void> {
    const { target } = this.setup;
    const view = new AnswerView(this.answer);
    const running = new AbortController();
    this.editor.showIssues([]);
    this.setRunning(running);
    try {
      const file = target.upload && this.part('upload').files?.[0];
      const request = this.requestFor(call.data, file);
      const response = await send(request, { file, cookies: typedCookies(target), abortSignal: running.signal });
      await this.show(view, (call.route ? restAnswer : rpcAnswer)(response, target));
    } catch (error) {
      if (running.signal.aborted) view.finish('neutral', 'Cancelled');
      else view.finish('bad', 'Failed', html`${(error as Error).message}`);
    } finally {
      this.setRunning(undefined);
      rememberCall(this.setup, call, view.outcome);
      this.listRecentCalls();
    }
  }

  private async show(view: AnswerView, steps: AsyncIterable<Step>): Promise<void> {
    for await (const step of steps) {
      switch (step.kind) {
        case 'result': return view.succeed(step.value, step.status);
        case 'file': return view.offer(step.file);
        case 'error':
          this.editor.showIssues(step.issues);
          return view.refuse(step.name, step.value);
        default: view.add(step.kind, step.value);
      }
    }
    throw new Error('The connection closed before the answer came.');
  }
}
