import { once } from 'node:events';

const writeOut = process.stdout.write.bind(process.stdout);

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // The reader has seen enough, as `head` does.
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

/** Writes to standard output, and resolves when there is room for more. */
export async function print(text: string | Uint8Array): Promise<void> {
  if (!writeOut(text)) await once(process.stdout, 'drain');
}

/** Writes one line to standard error. */
export function note(text: string): void {
  process.stderr.write(`${oneLine(text)}\n`);
}

export function warn(text: string): void {
  note(`signalyard: warning: ${text}`);
}

/** Text from elsewhere, without line breaks, and with nothing left that a terminal would obey. */
export function oneLine(text: string): string {
  return text.split(/[\r\n]+/).map((line) => line.trim()).filter(Boolean).join(' ')
    .replace(/\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Keeps standard output for `print`: from now on, what setup modules log goes to standard error. */
export function reserveOutput(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

/** Ends the process once all that was written is out. */
export function exit(): void {
  writeOut('', () => process.stderr.write('', () => process.exit()));
}
