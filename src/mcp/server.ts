import type { Server, ServerContext } from '@modelcontextprotocol/server';
import type { ClientCore } from '../client/client-core.js';
import type { ApiDescription } from '../protocol/description.js';
import { DEFAULT_TIMEOUT } from '../protocol/limits.js';
import type { Meta, Trace } from '../protocol/messages.js';
import { closest } from '../runtime/closest.js';
import { loadPeer } from '../runtime/optional-peer.js';
import type { Exposure } from '../server/access/exposure.js';
import { callTool } from './call.js';
import { toolsOf } from './tools.js';

type Sdk = typeof import('@modelcontextprotocol/server');

/** What is offered, whoever asks. @internal */
export interface Offer {
  readonly sdk: Sdk;
  readonly named: Exposure;
  readonly timeout?: number;
}

/** One agent's way to the services. @internal */
export interface Caller {
  readonly client: ClientCore;
  readonly meta?: Meta;
  /** The description that this agent is shown. */
  describe(): Promise<ApiDescription>;
  /** The agent is not keeping up with what it is sent. */
  isBehind(): boolean;
}

const LONGEST_STATUS = 1000;

/** @internal */
export function loadSdk(): Promise<Sdk> {
  return loadPeer('@modelcontextprotocol/server', () => import('@modelcontextprotocol/server'));
}

/**
 * It uses the SDK's low-level server. The other would validate arguments itself, before the guards have run and by
 * other rules than the signal's. @internal
 */
export function mcpServer(offer: Offer, caller: Caller, info: ApiDescription['info']): Server {
  const { sdk, named, timeout = DEFAULT_TIMEOUT } = offer;
  const server = new sdk.Server({ name: info.title, version: info.version }, {
    capabilities: { tools: {} },
    instructions: info.description,
  });
  const offered = async () => toolsOf(await caller.describe(), named);
  server.setRequestHandler('tools/list', async () => ({ tools: (await offered()).map((tool) => tool.definition()) }));
  server.setRequestHandler('tools/call', async ({ params }, { mcpReq: request }) => {
    const tools = await offered();
    const tool = tools.find(({ name }) => name === params.name);
    if (!tool) throw new sdk.ProtocolError(sdk.ProtocolErrorCode.InvalidParams, unknown(params.name, tools));
    const { traceparent, tracestate } = request._meta ?? {};
    return callTool(caller.client, tool, params.arguments ?? {}, {
      timeout,
      meta: caller.meta,
      detach: true,
      abortSignal: request.signal,
      onUpdate: progressTo(request, caller),
      trace: typeof traceparent === 'string' ? { traceparent, tracestate } as Trace : undefined,
    });
  });
  return server;
}

function unknown(name: string, tools: { name: string }[]): string {
  const shown = name.slice(0, 200);
  const meant = closest(shown, tools.map((tool) => tool.name));
  return `There is no tool ${JSON.stringify(shown)}${meant ? `; did you mean "${meant}"?` : ''}`;
}

/** MCP's progress is a number that must rise, and a status may be any value. So the statuses are counted. */
function progressTo(request: ServerContext['mcpReq'], caller: Caller): ((status: unknown) => void) | undefined {
  const progressToken = request._meta?.progressToken;
  if (progressToken === undefined) return undefined;
  let progress = 0;
  return (status) => {
    if (caller.isBehind()) return;
    const message = (typeof status === 'string' ? status : JSON.stringify(status ?? null)).slice(0, LONGEST_STATUS);
    const params = { progressToken, progress: ++progress, message };
    // It fails only if the agent has left, which cancels the call.
    request.notify({ method: 'notifications/progress', params }).catch(() => {});
  };
}
