import { find, onClick } from './dom.js';

/** The clipboard API is closed to pages served over plain HTTP from another machine. */
function copyTheOldWay(text: string): boolean {
  addEventListener('copy', (event) => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  }, { once: true });
  return document.execCommand('copy');
}

/** Copies text, and has the button that asked for it say so for a moment. */
export async function copyText(text: string, button: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    if (!copyTheOldWay(text)) return false;
  }
  const label = button.ariaLabel ? 'ariaLabel' : 'textContent';
  const words = button[label]!;
  if (words !== 'Copied') setTimeout(() => (button[label] = words), 1500);
  button[label] = 'Copied';
  return true;
}

/** A panel's copy button takes the code that the panel shows. */
export function startCopying(): void {
  onClick('.copy', (button) =>
    copyText(find('.shown code, :scope > pre code', button.closest('.panel')!).textContent ?? '', button));
}
