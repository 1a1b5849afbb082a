import type { Update } from '../../../docs-gen/activity/spans.js';
import { PATIENCE, type RawSpan } from '../recorder.js';
import { withoutSecrets } from './hiding.js';
import { BY_NAME, type SecretFields } from './secret-fields.js';

const MOST_TRACES = 200;
const MOST_SPANS = 300;
/** Characters of JSON, in all traces together. */
const MOST_SIZE = 16_000_000;
/**
 * A call is reported after those that it made, and only its own span may show which of their values are secret. So a
 * new trace that lacks a parent is held back for these milliseconds, within which a running call is reported.
 */
const HOLD = 3 * PATIENCE;

interface Kept {
  isNew: boolean;
  serial: number;
  revision: number;
  omitted: number;
  size: number;
  spans: Map<string, RawSpan>;
}

/** The latest traces. Nothing leaves it with its credentials. */
export class History {
  /** It rises with each change. */
  revision = 0;
  readonly #traces = new Map<string, Kept>();
  readonly #secrets = new Map<string, Set<string>>();
  #size = 0;

  add(span: RawSpan): void {
    const { traceId, key } = span;
    const trace = this.#traces.get(traceId) ?? this.#open(traceId);
    trace.revision = ++this.revision;
    if (hasRoomFor(span, trace.spans)) {
      const growth = JSON.stringify(span).length - (JSON.stringify(trace.spans.get(key))?.length ?? 0);
      trace.spans.set(key, span);
      trace.size += growth;
      this.#size += growth;
    } else if (span.duration !== undefined) {
      trace.omitted++;
    }
    for (const [id, { size }] of this.#traces) {
      if (this.#traces.size <= MOST_TRACES && this.#size <= MOST_SIZE) break;
      this.#traces.delete(id);
      this.#size -= size;
    }
  }

  /** Ends the calls that a process was still running when it ended. */
  abandon(pid: number): void {
    const running = [...this.#traces.values()].flatMap(({ spans }) => [...spans.values()])
      .filter((span) => span.pid === pid && span.duration === undefined);
    const error = { type: 'unavailable', message: 'Its process ended' };
    for (const span of running) this.add({ ...span, duration: span.elapsed ?? 0, error });
  }

  /** A field stays secret once it has been so, since the history outlasts a change of the code. */
  markSecret(fields: SecretFields): void {
    for (const [method, names] of fields) {
      // On a broker, an event is sent under its own name.
      for (const key of [method, method.slice(method.indexOf('.') + 1)]) {
        this.#secrets.set(key, new Set([...this.#secrets.get(key) ?? [], ...names]));
      }
    }
  }

  since(revision: number): Update {
    const changed = [...this.#traces].filter(([, trace]) => trace.revision > revision && !isHeld(trace));
    const traces = changed.map(([id, trace]) => {
      const spans = [...trace.spans.values()].map((span) => (
        Array.isArray(span.data?.value) && this.#takesFields(span) ? { ...span, data: undefined } : span));
      const marked = spans.flatMap(({ method, event }) => [...this.#secrets.get(event?.name ?? method) ?? []]);
      return { id, serial: trace.serial, omitted: trace.omitted, spans: withoutSecrets(spans, new Set(marked)) };
    });
    const [first] = this.#traces.values();
    return { traces, oldest: first?.serial ?? this.revision + 1 };
  }

  #takesFields({ method, event }: RawSpan): boolean {
    return !event && this.#secrets.get(method)?.has(BY_NAME) === true;
  }

  #open(id: string): Kept {
    const trace = { isNew: true, serial: this.revision + 1, revision: 0, omitted: 0, size: 0, spans: new Map() };
    this.#traces.set(id, trace);
    setTimeout(() => this.#release(id), HOLD).unref();
    return trace;
  }

  #release(id: string): void {
    const trace = this.#traces.get(id);
    if (!trace) return;
    if (isHeld(trace)) trace.revision = ++this.revision;
    trace.isNew = false;
  }
}

function isHeld({ isNew, spans }: Kept): boolean {
  if (!isNew) return false;
  const ids = new Set([...spans.values()].map(({ spanId }) => spanId));
  return [...spans.values()].some(({ parentId }) => parentId !== undefined && !ids.has(parentId));
}

/** Calls end before the one that made them, so a full trace keeps some room for the parents of its spans. */
function hasRoomFor({ key, spanId }: RawSpan, spans: Kept['spans']): boolean {
  if (spans.size < MOST_SPANS || spans.has(key)) return true;
  return spans.size < 3 * MOST_SPANS && [...spans.values()].some(({ parentId }) => parentId === spanId);
}
