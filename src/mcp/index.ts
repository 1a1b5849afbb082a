import { checkOptions, POSITIVE } from '../runtime/options.js';
import { Exposure, PATTERNS } from '../server/access/exposure.js';
import type { McpEndpoint } from '../transports/http/endpoint.js';
import { serveMcp } from './http.js';
import { loadSdk } from './server.js';

export type { McpEndpoint };

/** The options of `mcp`. */
export interface McpOptions {
  /** The signals to offer, as in `['catalog.*', 'orders.place']`. The listener's `expose` holds too. */
  tools: readonly string[];
  /** Milliseconds that a call gets. Default: 30,000. */
  timeout?: number;
}

/**
 * Offers signals to agents at `/mcp`, as the option `mcp` of `listenHTTP`, `httpHandler` or `fetchHandler`. It rejects
 * if `@modelcontextprotocol/server` is not installed.
 */
export async function mcp(options: McpOptions): Promise<McpEndpoint> {
  checkOptions('mcp', options, { tools: PATTERNS, timeout: POSITIVE }, ['tools']);
  const offer = { named: new Exposure(options.tools), timeout: options.timeout, sdk: await loadSdk() };
  return { attach: (host, listener) => serveMcp(offer, host, listener) };
}
