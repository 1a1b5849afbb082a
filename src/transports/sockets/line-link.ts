import type { Readable, Writable } from 'node:stream';
import { LineReader } from '../../channel/lines.js';
import type { Inbox, Link } from '../../channel/link.js';
import { sendPaced } from './congestion.js';
import { LineWriter } from './line-writer.js';

/** The client's end of a connection that carries one JSON text per line. `letGo` runs once the output is ended. */
export function lineLink(input: Readable, output: Writable, inbox: Inbox, letGo: () => void | Promise<void>): Link {
  const reader = new LineReader(inbox, inbox.limits);
  const writer = new LineWriter(output);
  input.on('data', (chunk: Buffer | string) => reader.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk));
  input.on('end', () => {
    // A line that was cut off is a lost connection, but another server may leave out its last newline.
    reader.end();
    inbox.closed();
  });
  input.on('close', () => inbox.closed());
  for (const stream of new Set([input, output])) stream.on('error', (error) => inbox.closed(error));
  return {
    send: (text, envelope) => sendPaced(output, envelope, inbox.limits, () => writer.write(text)),
    close() {
      writer.end();
      return letGo();
    },
  };
}
