import { ACTIVITY, type DocsOptions } from '../description/site-options.js';
import type { ApiDescription } from '../protocol/description.js';
import type { Site } from '../transports/http/served-docs.js';

/** The docs generator is loaded when a page is first asked for. */
export async function renderSite(description: ApiDescription, options: DocsOptions): Promise<Site> {
  const { serveSite } = await import('../../docs-gen/site/serve.js');
  const source = options[ACTIVITY];
  source?.onDescription(description);
  const activity = source && (await import('../../docs-gen/activity/page.js')).activityPage(source.feed, description);
  return serveSite(description, options, activity);
}
