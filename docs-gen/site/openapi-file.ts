import { openapi, type OpenApiDocument } from '../../src/description/openapi/document.js';
import type { SiteOptions } from '../../src/description/site-options.js';
import type { ApiDescription } from '../../src/protocol/description.js';

interface Operation {
  /** The service's name. */
  tags?: string[];
  security?: object[];
  servers?: { url: string }[];
}

/**
 * The site's OpenAPI document. It adds what the site knows and the description does not: that every call needs a token,
 * and where the services with servers of their own are. `shared` is where the others' routes are.
 */
export function openApiOf(api: ApiDescription, shared: string, options: SiteOptions): OpenApiDocument {
  const { bearer, rest, endpoints = {} } = options;
  const document = openapi(api, { servers: [rest ?? shared] });
  if (bearer) document.security = [{ bearer: [] }];
  for (const operation of Object.values(document.paths).flatMap((path): Operation[] => Object.values(path))) {
    if (bearer) operation.security &&= operation.security.map((way) => ({ ...way, bearer: [] }));
    const url = endpoints[operation.tags?.[0] ?? ''];
    if (!rest && /^https?:/i.test(url)) operation.servers = [{ url: url.replace(/\/$/, '') }];
  }
  return document;
}
