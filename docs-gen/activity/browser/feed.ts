import type { Update } from '../spans.js';

const RETRY = 1500;

/** Reads the traces as they come. A server that has been started anew has another feed, so the page is loaded again. */
export function readFeed(url: string, take: (update: Update) => void, onState: (isLive: boolean) => void): void {
  const source = new EventSource(url);
  source.onopen = () => onState(true);
  source.onmessage = ({ data }) => take(JSON.parse(data));
  source.onerror = () => {
    source.close();
    onState(false);
    setTimeout(async () => {
      const page = await fetch(location.pathname).then((response) => (response.ok ? response.text() : ''), () => '');
      if (page && !page.includes(url)) location.reload();
      else readFeed(url, take, onState);
    }, RETRY);
  };
}
