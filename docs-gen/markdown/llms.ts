import { hasRoutes } from '../../src/description/routes.js';
import { summaryOf } from '../site/reference/markdown-tokens.js';
import type { Outline } from '../site/reference/outline.js';
import { blocks, code, link, text } from './writing.js';

function section(title: string, items: (readonly [name: string, file: string, note?: string] | false)[]): string {
  const lines = items.filter((item) => item !== false)
    .map(([name, file, note]) => `- ${link(text(name), file)}${note ? `: ${text(note)}` : ''}`);
  return lines.length > 0 ? `## ${title}\n\n${lines.join('\n')}` : '';
}

/** A site's `llms.txt`: what the API is, and a link to each page as Markdown. */
export function llmsIndex({ api, address, bearer, services, guides, types, changes, extension }: Outline): string {
  const summary = summaryOf(api.info.description);
  return `${blocks(
    `# ${text(api.info.title)}`,
    summary && `> ${text(summary)}`,
    `Calls are JSON-RPC 2.0, sent by POST to ${code(address.http)} unless a service's page names another address.${
      bearer ? ' Each needs a bearer token.' : ''}`,
    section('Guides', guides.map(({ title, file }) => [title, file])),
    section('Services', [...services.values()].flatMap(({ title, file, description, parts }) => [
      [title, file, summaryOf(description)] as const,
      ...parts.map((part) => [`${title}: ${part.title}`, part.file] as const),
    ])),
    section('Reference', [
      ['Overview', `index${extension}`, 'Who may call what, and the errors of any call'],
      types.size > 0 && ['Types', `types${extension}`],
      changes !== undefined && [changes.title, changes.file, changes.summary],
    ]),
    section('Optional', [
      ['Every page in one file', 'llms-full.txt'],
      ['OpenRPC document', 'openrpc.json'],
      hasRoutes(api) && ['OpenAPI document', 'openapi.json', 'The REST routes'],
    ]),
  )}\n`;
}
