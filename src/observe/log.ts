import { styleText } from 'node:util';
import type { Span } from '../../docs-gen/activity/spans.js';

type Level = 'info' | 'warn' | 'error';

const COLOURS = { info: 'green', warn: 'yellow', error: 'red' } as const;

/** The same levels as `callLogger` gives. */
function levelOf({ error }: Span): Level {
  if (!error) return 'info';
  return error.type === 'internal' ? 'error' : 'warn';
}

/** A call that has ended, as a line of JSON. It has nothing of the data, the answer or `meta`. */
export function jsonLine(span: Span): string {
  const { time, method, duration, error, traceId, process, pid, address, event, isForwarded } = span;
  return `${JSON.stringify({
    time: new Date(time).toISOString(),
    level: levelOf(span),
    method,
    durationMs: Math.round(duration! * 100) / 100,
    errorType: error?.type,
    traceId,
    process,
    pid,
    address,
    eventId: event?.id,
    forwarded: isForwarded,
  })}\n`;
}

/** The same for a person. */
export function readableLine(span: Span, hasColours: boolean): string {
  const { time, method, duration, error, traceId, process, event } = span;
  const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
    (hasColours ? styleText(style, text, { validateStream: false }) : text);
  return `${[
    paint('dim', new Date(time).toTimeString().slice(0, 8)),
    paint('cyan', printable(process).padEnd(8)),
    printable(event ? `${method} (event)` : method).padEnd(28),
    `${duration!.toFixed(1)} ms`.padStart(9),
    paint(COLOURS[levelOf(span)], printable(error?.type ?? 'ok').padEnd(14)),
    paint('dim', traceId),
  ].join(' ')}\n`;
}

/** A caller chooses the method's name, which must not start a line or tell the terminal what to do. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}]/gu, (control) => `\\u{${control.codePointAt(0)!.toString(16)}}`);
}
