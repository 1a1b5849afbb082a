import { html, type Html } from '../html.js';
import { fill, find, findAll, onClick } from './dom.js';
import { searcher, termsOf, type SearchEntry } from './ranking.js';

declare const signalyardSearch: SearchEntry[];

const MOST_RESULTS = 40;

/** The text with the terms marked in it, from shortly before the first of them. */
function excerpt(text: string, terms: string[]): Html {
  if (terms.length === 0) return html`${text.slice(0, 200)}`;
  const pattern = new RegExp(`(${terms.map((term) => term.replace(/[^\w\u0080-\uFFFF]/g, '\\$&')).join('|')})`, 'i');
  const start = text.search(pattern) > 60 ? text.search(pattern) - 30 : 0;
  const pieces = text.slice(start, start + 200).split(pattern);
  return html`${start > 0 && '…'}${pieces.map((piece, index) => (index % 2 ? html`<mark>${piece}</mark>` : piece))}`;
}

function resultRow({ kind, name, owner, code, text, href }: SearchEntry, index: number, terms: string[]): Html {
  return html`
    <a role="option" id="site:result:${index}" href="${href}" tabindex="-1">
      <span class="kind">${kind}</span>
      <span>
        <b>${excerpt(name, terms)}</b>
        <span class="owner">${String(code) !== name && code} ${owner && `in ${owner}`}</span>
      </span>
      <small dir="auto">${excerpt(text, terms)}</small>
    </a>`;
}

/** Where a signal is described. */
export function signalHref(method: string): string | undefined {
  return signalyardSearch.find(({ kind, name }) => kind === 'signal' && name === method)?.href;
}

/** The search dialog, which opens on its button, on `/` and on Ctrl+K. */
export function startSearch(): void {
  const dialog = find<HTMLDialogElement>('dialog.search');
  const box = find<HTMLInputElement>('input', dialog);
  const list = find('[role="listbox"]', dialog);
  let search: ReturnType<typeof searcher> | undefined;
  let rows: HTMLElement[] = [];
  let chosen = 0;

  const choose = (index: number): void => {
    chosen = (index + rows.length) % (rows.length || 1);
    rows.forEach((row, position) => (row.ariaSelected = String(position === chosen)));
    rows[chosen]?.scrollIntoView({ block: 'nearest' });
    box.setAttribute('aria-activedescendant', rows[chosen]?.id ?? '');
  };
  const refresh = (): void => {
    const found = (search ??= searcher(signalyardSearch))(box.value);
    const terms = termsOf(box.value);
    fill(list, html`${found.slice(0, MOST_RESULTS).map((entry, index) => resultRow(entry, index, terms))}`);
    rows = findAll('a', list);
    list.hidden = rows.length === 0;
    box.ariaExpanded = String(rows.length > 0);
    find('[role="status"]', dialog).textContent = `${found.length || 'No'} result${found.length === 1 ? '' : 's'}`;
    choose(0);
  };
  const open = (): void => {
    dialog.showModal();
    box.select();
    refresh();
  };

  onClick('.open-search', open);
  box.addEventListener('input', refresh);
  dialog.addEventListener('click', ({ target }) => {
    if (target === dialog || (target as Element).closest('a')) dialog.close();
  });
  box.addEventListener('keydown', (event) => {
    if (event.isComposing || !['Enter', 'ArrowDown', 'ArrowUp'].includes(event.key)) return;
    event.preventDefault();
    if (event.key === 'Enter') rows[chosen]?.click();
    else choose(chosen + (event.key === 'ArrowDown' ? 1 : -1));
  });
  document.addEventListener('keydown', (event) => {
    const isTyping = (event.target as Element).matches('input, textarea, select');
    if (event.ctrlKey || event.metaKey ? event.key !== 'k' : event.key !== '/' || isTyping) return;
    event.preventDefault();
    open();
  });
}
