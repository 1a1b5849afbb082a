import { ACTIVITY_FILE } from '../../src/description/site-options.js';
import type { ApiDescription } from '../../src/protocol/description.js';
import { html } from '../site/html.js';
import type { LivePage } from '../site/pages/layout.js';

/** The page's script and stylesheet, by name. The build fills them in. */
declare const SITE_FILES: Record<string, string>;

/** The frame of the Activity page. Its script fills it with the traces that come from `feed`. */
export function activityPage(feed: string, { methods }: ApiDescription): LivePage {
  const signals = JSON.stringify(methods.map(({ name }) => name));
  return {
    file: `${ACTIVITY_FILE}.html`,
    title: 'Activity',
    contents: [],
    origin: new URL(feed).origin,
    assets: ['js', 'css'].map((kind) => [`${ACTIVITY_FILE}.${kind}`, SITE_FILES[`activity.${kind}`]]),
    head: html`<link rel="stylesheet" href="${ACTIVITY_FILE}.css"><script src="${ACTIVITY_FILE}.js" defer></script>`,
    body: () => html`
      <div class="activity" data-feed="${feed}" data-signals="${signals}">
        <header>
          <h1>Activity</h1>
          <span class="pulse" role="status">Connecting</span>
          <input class="sieve" type="search" aria-label="Filter the calls"
            placeholder="Filter by signal, error or trace id">
          <button class="only-failed" aria-pressed="false">Failed only</button>
          <button class="pause" aria-pressed="false">Pause</button>
        </header>
        <noscript><p class="callout">This page needs JavaScript.</p></noscript>
        <section class="recent-calls" aria-label="Recent calls"></section>
        <section class="trace" aria-label="Trace"></section>
        <section class="traffic" aria-label="Traffic"></section>
      </div>`,
  };
}
