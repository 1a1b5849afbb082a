import { serveFeed } from './activity/feed.js';
import { History } from './activity/history.js';
import { jsonLine, readableLine } from './log.js';
import type { Reading } from './metrics/meter.js';
import type { Report } from './reports.js';

/** What is to be seen of a system's calls. */
export interface Wishes {
  dev: boolean;
  log: boolean;
  metrics: { port: number; host?: string } | undefined;
}

/** Where the gatherer listens. */
export interface Addresses {
  feed?: string;
  metrics?: string;
}

/** The one place in a system where its processes' spans and metrics meet. */
export interface Gatherer {
  addresses: Addresses;
  take(report: Report): void;
  /** The process with this id will report no more. */
  lose(pid: number): void;
  close(): void;
}

/** The log goes to standard output. `read` gives the metrics of every process. */
export async function openGatherer({ dev, log, metrics }: Wishes, read: () => Promise<Reading[]>): Promise<Gatherer> {
  const history = dev ? new History() : undefined;
  const scraped = metrics
    && await (await import('./metrics/prometheus.js')).serveMetrics(read, metrics.port, metrics.host);
  const feed = history && await serveFeed(history);
  const { stdout, stderr } = process;
  const hasColours = stdout.isTTY && stdout.hasColors();
  return {
    addresses: { feed: feed?.url, metrics: scraped?.url },
    take({ spans = [], dropped, secrets }) {
      if (secrets) history?.markSecret(secrets);
      for (const span of spans) history?.add(span);
      if (dropped) stderr.write(`signalyard: ${dropped} records of calls came too fast, and were left out\n`);
      const ended = log ? spans.filter(({ side, duration }) => side === 'server' && duration !== undefined) : [];
      const lines = ended.map((span) => (stdout.isTTY ? readableLine(span, hasColours) : jsonLine(span)));
      if (lines.length > 0) stdout.write(lines.join(''));
    },
    lose: (pid) => history?.abandon(pid),
    close() {
      scraped?.close();
      feed?.close();
    },
  };
}
