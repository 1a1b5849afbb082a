import type { Service } from '../../app/service-types.js';
import { subset } from '../../description/subset.js';
import type { McpOptions } from '../../mcp/index.js';
import { splitMethod } from '../../protocol/description.js';
import type { ServiceError } from '../../protocol/errors.js';
import { Exposure } from '../../server/access/exposure.js';
import type { Places } from '../listening.js';
import { warnOfUnmatched } from '../suggestions.js';

/** The same places, with MCP on the HTTP port. Call it once the services are hosted and connected. */
export async function withMcp(server: Service, places: Places, options: McpOptions): Promise<Places> {
  const { mcp } = await import('../../mcp/index.js');
  const http = { ...places.http, mcp: await mcp(options) };
  // A backend may be slow to answer, and the port must not wait for that.
  checkPatterns(server, options.tools, http.expose).catch(() => {});
  return { ...places, http };
}

/** Warns of patterns that the port will offer nothing for. It passes over a backend that does not answer. */
async function checkPatterns(server: Service, patterns: readonly string[], expose: readonly string[] | undefined) {
  const own = server.describe();
  if (!expose) return warnOfUnmatched(patterns, own);
  const hosted = own['x-services']?.map(({ name }) => name) ?? [];
  const unanswered = new Set<string>();
  const backends = [...new Set(new Exposure(patterns).services)].filter((service) => !hosted.includes(service));
  const forwarded = await Promise.all(backends.map((service) => server.services.describe(service).then(
    ({ methods }) => methods.filter(({ name }) => splitMethod(name)[0] === service),
    (error: ServiceError) => {
      if (error.type !== 'unknown_signal') unanswered.add(service);
      return [];
    },
  )));
  const exposure = new Exposure(expose);
  warnOfUnmatched(
    patterns.filter((pattern) => pattern !== '*' && !unanswered.has(splitMethod(pattern)[0])),
    subset({ ...own, methods: own.methods.concat(...forwarded) }, (method) => exposure.offers(method)),
  );
}
