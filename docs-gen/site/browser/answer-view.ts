import { highlight } from '../highlight.js';
import { html, type Html } from '../html.js';
import { jsonLiteral } from '../snippets/literals.js';
import { fill, find } from './dom.js';

/** A stream may never end, so only its latest lines are kept. */
const MOST_LINES = 500;

const coloured = (value: unknown): Html => highlight(jsonLiteral(value), 'json');

/** The panel in which one call's progress, items and outcome appear as they arrive. */
export class AnswerView {
  private readonly started = performance.now();
  private items = 0;
  /** How the call ended, in a word or two. */
  outcome = '';

  constructor(private readonly root: HTMLElement) {
    URL.revokeObjectURL(find<HTMLAnchorElement>('.download', root)?.href ?? '');
    root.hidden = false;
    fill(root, html`
      <div class="panel-bar">
        <span class="outcome running" role="status">Running</span><span class="timing"></span>
        <button class="icon copy" aria-label="Copy" hidden></button>
      </div>
      <ol class="feed" tabindex="0" hidden></ol>
      <pre tabindex="0" hidden><code></code></pre>`);
    root.scrollIntoView({ block: 'nearest' });
  }

  add(kind: 'progress' | 'item', value: unknown): void {
    const feed = find('.feed', this.root);
    const isAtEnd = feed.scrollHeight - feed.scrollTop - feed.clientHeight < 8;
    const label = kind === 'item' ? `item ${++this.items}` : kind;
    const line = html`<li><span>${label}</span><code>${coloured(value)}</code><span>${this.elapsed()}</span></li>`;
    feed.hidden = false;
    feed.insertAdjacentHTML('beforeend', line.markup);
    if (feed.childElementCount > MOST_LINES) feed.firstElementChild!.remove();
    if (isAtEnd) feed.scrollTop = feed.scrollHeight;
  }

  succeed(result: unknown, status?: number): void {
    // After its items, a stream's own answer has nothing to add.
    if (this.items > 0) this.finish('good', `${this.items} ${this.items === 1 ? 'item' : 'items'}`);
    else this.finish('good', status ? `HTTP ${status}` : 'Result', coloured(result));
  }

  offer(file: File): void {
    this.finish('good', 'File', coloured({ name: file.name, type: file.type, size: file.size }));
    // Under its own type, a file of HTML that was opened from this link would run as a page of this site.
    const url = URL.createObjectURL(new Blob([file], { type: 'application/octet-stream' }));
    const link = html`<a class="download" href="${url}" download="${file.name}">Save</a>`;
    find('.copy', this.root).outerHTML = link.markup;
  }

  refuse(name: string, error: unknown): void {
    this.finish('bad', name, coloured(error));
  }

  finish(tone: 'good' | 'bad' | 'neutral', words: string, body?: Html): void {
    const outcome = find('.outcome', this.root);
    outcome.className = `outcome ${tone}`;
    outcome.textContent = this.outcome = words;
    find('.timing', this.root).textContent = this.elapsed();
    if (!body) return;
    fill(find('pre code', this.root), body);
    find('pre', this.root).hidden = find('.copy', this.root).hidden = false;
  }

  private elapsed(): string {
    const time = performance.now() - this.started;
    return time < 1000 ? `${Math.round(time)} ms` : `${(time / 1000).toFixed(1)} s`;
  }
}
