import { useInfiniteQuery, useMutation } from '@tanstack/react-query';
import type { ReceivedFile } from 'signalyard/browser';
import { infiniteQueryOf, mutationOf } from 'signalyard/query';
import type { Ticket } from '../store.ts';
import { desk } from './desk.ts';

export function Tickets() {
  const { data, error, hasNextPage, fetchNextPage } = useInfiniteQuery(
    infiniteQueryOf(desk.list, {}, { pageParam: 'before', getNextPageParam: (page) => page.next }),
  );
  return (
    <section className="card" aria-label="Tickets">
      <h2>Tickets</h2>
      <ul>{data?.pages.flatMap((page) => page.tickets).map((ticket) => <Row key={ticket.id} {...ticket} />)}</ul>
      {error && <p role="alert">{error.message}</p>}
      {hasNextPage && <button className="quiet more" onClick={() => fetchNextPage()}>Show older</button>}
    </section>
  );
}

function Row({ id, title, author, closedBy, attachment }: Ticket) {
  const close = useMutation(mutationOf(desk.close));
  const download = useMutation({ ...mutationOf(desk.attachment, { timeout: 300_000 }), onSuccess: save });
  const problem = close.error?.type === 'closed'
    ? `${close.error.data.by} was quicker.`
    : (close.error ?? download.error)?.message;
  return (
    <li className="ticket">
      <span className={closedBy ? 'badge' : 'badge open'}>{closedBy ? 'Closed' : 'Open'}</span>
      <div>
        <h3>{title}</h3>
        <p className="hint">
          #{id} by {author}
          {attachment && (
            <button className="link" disabled={download.isPending} onClick={() => download.mutate({ id })}>
              {attachment.name} ({Math.ceil(attachment.size / 1000).toLocaleString()} kB)
            </button>
          )}
        </p>
        {problem && <p role="alert">{problem}</p>}
      </div>
      {!closedBy && (
        <button className="quiet" disabled={close.isPending} onClick={() => close.mutate({ id })}>Close</button>
      )}
    </li>
  );
}

/** The sender chose the file's type, so it is left off: a blob of HTML would run as a page of this site. */
async function save(file: ReceivedFile) {
  const href = URL.createObjectURL(new Blob([await file.arrayBuffer()], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
