import { highlight } from '../highlight.js';
import { html } from '../html.js';
import type { ConsoleSetup } from '../reference/inputs.js';
import { snippetsOf } from '../snippets/snippets.js';
import { Console } from './console.js';
import { fill, find, findAll, onClick } from './dom.js';
import { currentAddress } from './endpoint.js';
import { preferences } from './memory.js';
import { linkedCall } from './saved-calls.js';
import { signalHref } from './search.js';

/** The column beside one signal. It shows a snippet or the console, and the snippets follow what the console holds. */
class CallPanel {
  readonly setup: ConsoleSetup;
  private console?: Console;
  private data: unknown;
  private written = '';

  constructor(readonly root: HTMLElement) {
    this.setup = JSON.parse(root.dataset.setup!);
    this.data = this.setup.examples[0].data;
  }

  get isTrying(): boolean {
    return this.root.classList.contains('trying');
  }

  showSnippet(title: string | undefined): void {
    const snippets = findAll('.snippet', this.root);
    const chosen = Math.max(snippets.findIndex((snippet) => snippet.dataset.title === title), 0);
    snippets.forEach((snippet, index) => snippet.classList.toggle('shown', index === chosen));
    this.press(findAll('.tab', this.root)[chosen]);
    this.rewriteSnippet(chosen);
  }

  showConsole(): Console {
    this.console ??= new Console(this.root, this.setup, (data) => (this.data = data));
    this.press(undefined);
    this.console.open();
    return this.console;
  }

  /** No tab is pressed while the console shows. */
  private press(pressed: HTMLElement | undefined): void {
    for (const tab of findAll('.tab', this.root)) tab.ariaPressed = String(tab === pressed);
    this.root.classList.toggle('trying', !pressed);
  }

  private rewriteSnippet(index: number): void {
    const address = currentAddress(this.setup.address);
    const state = JSON.stringify([index, address, this.data]);
    if (state === this.written) return;
    this.written = state;
    const { code, language } = snippetsOf(this.setup.target, this.data, address)[index];
    fill(find('.shown code', this.root), highlight(code, language));
  }
}

/** Makes a change that may resize what is above an element, and keeps that element under the pointer. */
function holdingStill(element: HTMLElement, change: () => void): void {
  const { top } = element.getBoundingClientRect();
  change();
  scrollBy(0, element.getBoundingClientRect().top - top);
}

/** Opens the console that a shared link names. The link need not know which page that is on. */
function followLink(panels: CallPanel[]): void {
  const call = linkedCall();
  if (!call) return;
  const panel = panels.find(({ setup }) => setup.target.method === call.method);
  if (panel) {
    panel.showConsole().follow(call);
    panel.root.closest('section')!.scrollIntoView();
    panel.root.scrollIntoView({ block: 'nearest' });
    return;
  }
  const href = signalHref(call.method);
  if (href) return location.replace(href.split('#')[0] + location.hash);
  const notice = html`<p class="callout notice" role="alert">This API has no signal <code>${call.method}</code>.</p>`;
  find('main').insertAdjacentHTML('afterbegin', notice.markup);
}

export function startCallPanels(): void {
  const panels = new Map(findAll('[data-setup]').map((root) => [root, new CallPanel(root)]));
  const panelOf = (button: HTMLElement): CallPanel => panels.get(button.closest('[data-setup]')!)!;
  const refresh = (also?: CallPanel): void => {
    for (const label of findAll('.endpoint')) label.textContent = currentAddress().http;
    for (const panel of panels.values()) {
      if (panel === also || !panel.isTrying) panel.showSnippet(preferences.get('snippet'));
    }
  };

  refresh();
  followLink([...panels.values()]);
  addEventListener('hashchange', () => followLink([...panels.values()]));
  document.addEventListener('change', ({ target }) => {
    if ((target as Element).matches('.address')) holdingStill(target as HTMLElement, refresh);
  });
  onClick('.tab', (tab) => {
    preferences.set('snippet', tab.textContent!);
    holdingStill(tab, () => refresh(panelOf(tab)));
  });
  onClick('.try', (button) => panelOf(button).showConsole());

  // A column taller than the window sticks by its foot, so that all of it can be reached.
  const heights = new ResizeObserver((changes) => {
    for (const { target, contentRect } of changes) {
      (target as HTMLElement).style.setProperty('--height', `${contentRect.height}px`);
    }
  });
  for (const column of findAll('.beside')) heights.observe(column);
}
