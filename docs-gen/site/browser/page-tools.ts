import { copyText } from './copy.js';
import { find, findAll, onClick } from './dom.js';

const folds = (): HTMLDetailsElement[] => findAll<HTMLDetailsElement>('main details:not(.more)');

/** Opens every fold, and returns what puts them back as they were. */
function expandAll(): () => void {
  const closed = folds().filter(({ open }) => !open);
  for (const fold of closed) fold.open = true;
  return () => closed.forEach((fold) => (fold.open = false));
}

async function copyPage(button: HTMLElement): Promise<void> {
  const { href } = find<HTMLLinkElement>('link[type="text/markdown"]');
  const markdown = await fetch(href).then((response) => (response.ok ? response.text() : ''), () => '');
  // A page that was opened from a file may not read another, but the reader may.
  if (!markdown || !(await copyText(markdown, button))) location.assign(href);
}

/** The controls above a page: one that unfolds all of it, as printing does, and one that copies it. */
export function startPageTools(): void {
  let foldAgain: (() => void) | undefined;
  find('.expand').hidden = folds().every(({ open }) => open);
  onClick('.expand', (button) => {
    foldAgain = foldAgain ? void foldAgain() : expandAll();
    button.textContent = foldAgain ? 'Fold again' : 'Expand all';
  });
  addEventListener('beforeprint', () => addEventListener('afterprint', expandAll(), { once: true }));
  onClick('.copy-page', copyPage);
}
