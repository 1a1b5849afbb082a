import { join, relative } from 'node:path';
import { type Command, Option } from 'commander';
import { renderMarkdown } from '../../docs-gen/markdown/render.js';
import { readGuides } from '../../docs-gen/site/reference/settings.js';
import { renderSite } from '../../docs-gen/site/render.js';
import { redact } from '../channel/address.js';
import { checkSiteOptions, TCP_URL, type SiteOptions } from '../description/site-options.js';
import { type ApiDescription, splitMethod } from '../protocol/description.js';
import { describe } from '../tools/sources/describe.js';
import { isUrl } from '../tools/sources/sources.js';
import { pair, repeated } from './arguments.js';
import { print } from './output.js';
import { routed, type RoutesFlag, routesOption } from './routes.js';
import { deliver, type SourceFlags, sourceOptions, withSources } from './sources.js';

const RENDERERS = { html: renderSite, markdown: renderMarkdown };

interface Flags extends SourceFlags, RoutesFlag, Pick<SiteOptions, 'title' | 'logo' | 'accent' | 'rest' | 'tcp'> {
  out: string;
  format: keyof typeof RENDERERS;
  guides?: string;
  since?: string;
  endpoint?: string[];
  bearer?: boolean;
}

export function define(command: Command): void {
  withSources(command)
    .requiredOption('--out <dir>', 'the folder to write into; other files in it are left alone')
    .addOption(new Option('--format <format>', 'what to write').choices(Object.keys(RENDERERS)).default('html'))
    .option('--guides <dir>', 'add the Markdown files in this folder as pages')
    .addOption(routesOption('to show with their signals'))
    .option('--title <text>', 'what to call the API (default: the names of its services)')
    .option('--logo <file>', 'an SVG, PNG, JPEG, WebP or GIF image')
    .option('--accent <colour>', 'the colour of links and buttons, such as "#7c3aed"')
    .option('--since <source>', 'add a page on what has changed since this description')
    .option('--endpoint <url>', 'where calls go, or SERVICE=URL for one service (default: its source)', repeated)
    .option('--rest <url>', 'what stands before the paths of REST routes (default: the endpoint)')
    .option('--tcp <url>', 'where the nc snippet sends calls, such as tcp://localhost:7002')
    .option('--bearer', 'every call needs a bearer token (default: if a server is read with --token)')
    .action(build);
}

async function build(sources: string[], flags: Flags): Promise<void> {
  const { out, format, title, logo, accent, rest, tcp } = flags;
  checkSiteOptions('docs', { title: title || undefined, logo, accent, rest, tcp });
  if (flags.guides !== undefined && relative(flags.guides, out) === '') {
    throw new Error('--out would overwrite the guides: give it another folder');
  }
  const guides = flags.guides === undefined ? undefined : readGuides(flags.guides, out);
  const read = (some: (string | ApiDescription)[]) => describe(some, sourceOptions(flags));
  const servers = new Map<string, ApiDescription>();
  for (const url of sources.filter(isUrl)) servers.set(url, await read([url]));
  const description = await routed(await read(sources.map((source) => servers.get(source) ?? source)), flags);
  if (title) description.info.title = title;
  const files = RENDERERS[format](description, {
    guides, logo, accent, rest, tcp,
    ...endpointsOf(servers, sources.length, flags.endpoint ?? []),
    since: flags.since === undefined ? undefined : await read([flags.since]),
    bearer: flags.bearer ?? Boolean(flags.token && servers.size > 0),
  });
  for (const [name, content] of files) await deliver(content, join(out, name));
  await print(`Wrote ${files.size} files; start at ${join(out, format === 'html' ? 'index.html' : 'index.md')}\n`);
}

/** A service is called where it was described, unless `--endpoint` names a place for it, or one for all. */
function endpointsOf(servers: Map<string, ApiDescription>, sourceCount: number, given: string[]): SiteOptions {
  const isForOne = (text: string): boolean => /^[^/:]+=/.test(text);
  const forAll = given.findLast((text) => !isForOne(text));
  const isHttp = (url: string): boolean => /^https?:\/\/[^,]*$/i.test(url);
  const found = [...servers].filter(([url]) => TCP_URL.test(url) || (isHttp(url) && forAll === undefined));
  const only = sourceCount === 1 && found.length === 1 && isHttp(found[0][0]) ? redact(found[0][0]) : undefined;
  const described = only ? [] : found.flatMap(([url, { methods }]) => (
    methods.map(({ name }) => [splitMethod(name)[0], redact(url)])));
  const chosen = given.filter(isForOne).map((text) => pair(text, '--endpoint SERVICE=URL'));
  return { endpoint: forAll ?? only, endpoints: Object.fromEntries([...described, ...chosen]) };
}
