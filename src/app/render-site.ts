import type { DocsOptions } from '../description/site-options.js';
import type { ApiDescription } from '../protocol/description.js';
import type { Site } from '../transports/http/served-docs.js';

/** The docs generator is loaded when a page is first asked for. */
export async function renderSite(description: ApiDescription, options: DocsOptions): Promise<Site> {
  const { serveSite } = await import('../../docs-gen/site/serve.js');
  return serveSite(description, options);
}
