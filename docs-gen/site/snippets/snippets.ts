import { goCode } from './go.js';
import { clientCode, fetchCode } from './javascript.js';
import type { Template } from './literals.js';
import { pythonCode } from './python.js';
import { extrasOf, restRequest, rpcRequest, unfilledSegment } from './requests.js';
import { commandCode, curlCode, netcatCode, SHELL_KEY } from './shell.js';
import type { Address, Target } from './target.js';

export interface Snippet {
  title: string;
  language: 'js' | 'sh' | 'python' | 'go';
  code: string;
  /** What must be so for it to work, as plain text. */
  note?: string;
}

const DEFAULT_TCP_PORT = '7002';
const KEY_NOTE = 'Set KEY to a new UUID for each write, and keep it when you send that write again.';

function netcatSnippet(target: Target, data: unknown, { http, tcp }: Address): Snippet {
  const { hostname, port } = new URL(tcp || http);
  const host = hostname.replace(/^\[|\]$/g, '') || 'localhost';
  const note = tcp ? undefined : `For a server that also listens on TCP, here on port ${DEFAULT_TCP_PORT}.`;
  return { title: 'nc', language: 'sh', code: netcatCode(target, data, host, tcp ? port : DEFAULT_TCP_PORT), note };
}

/** Of the `meta` keys, only `authorization` has a known place in a REST request. */
function restSnippet(target: Target, data: unknown, address: Address): Snippet | undefined {
  const { headers, values: { authorization, ...others } } = extrasOf(target, SHELL_KEY);
  if (!target.routes?.length || Object.keys(others).length > 0) return undefined;
  if (authorization) headers.Authorization ??= authorization as Template;
  const route = target.routes.find((each) => !unfilledSegment(each, data)) ?? target.routes[0];
  const unfilled = unfilledSegment(route, data);
  const code = curlCode(target, restRequest(target, route, data, address, { headers, values: {} }));
  const note = unfilled ? `Put a value in place of ${unfilled}.` : target.once ? KEY_NOTE : undefined;
  return { title: 'REST', language: 'sh', code, note };
}

/** The same call in each way that can carry all that it needs. The addresses must be absolute URLs. */
export function snippetsOf(target: Target, data: unknown, address: Address): Snippet[] {
  const { http } = address;
  const curl = curlCode(target, rpcRequest(target, data, http, extrasOf(target, SHELL_KEY)));
  const needsHttp = Boolean(target.cookies || target.upload || target.download);
  const snippets: (Snippet | false | undefined)[] = [
    { title: 'curl', language: 'sh', code: curl, note: target.once ? KEY_NOTE : undefined },
    { title: 'JavaScript', language: 'js', code: clientCode(target, data, http) },
    { title: 'fetch', language: 'js', code: fetchCode(target, data, http) },
    {
      title: 'Python',
      language: 'python',
      code: pythonCode(target, data, http),
      note: target.upload && 'It needs the requests package.',
    },
    { title: 'Go', language: 'go', code: goCode(target, data, http) },
    !target.cookies && { title: 'CLI', language: 'sh', code: commandCode(target, data, http) },
    !needsHttp && !target.plain && address.tcp !== false && netcatSnippet(target, data, address),
    restSnippet(target, data, address),
  ];
  return snippets.filter((snippet) => snippet !== false && snippet !== undefined);
}
