import { useEffect, useState } from 'react';
import { ServiceError } from 'signalyard/browser';
import { keyOf } from 'signalyard/query';
import type { Activity as Entry } from '../store.ts';
import { cache, desk } from './desk.ts';

/** Shows what happens, and keeps the list of tickets fresh. The loop goes on through a restart of the server. */
export function Activity() {
  const [entries, setEntries] = useState<Entry[]>([]);
  const [failure, setFailure] = useState<unknown>();

  useEffect(() => {
    const changes = desk.watch.subscribe();
    async function follow() {
      for await (const entry of changes) {
        setEntries((earlier) => [entry, ...earlier].slice(0, 10));
        // A first load that is under way may have missed this change, and invalidating would not start it again.
        await cache.cancelQueries({ queryKey: keyOf(desk.list) });
        void cache.invalidateQueries({ queryKey: keyOf(desk.list) });
      }
    }
    follow().catch((error) => (
      error instanceof ServiceError && error.type === 'unauthorized' ? cache.resetQueries() : setFailure(error)));
    return () => void changes.return?.();
  }, []);

  return (
    <aside className="card" aria-label="Activity">
      <h2>Activity</h2>
      {failure instanceof Error && <p role="alert">{failure.message}</p>}
      <ul aria-live="polite">
        {entries.map(({ id, at, text }) => (
          <li key={id} className="entry">
            <span>{text}</span>
            <time className="hint" dateTime={at}>{new Date(at).toLocaleTimeString([], { timeStyle: 'short' })}</time>
          </li>
        ))}
      </ul>
    </aside>
  );
}
