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
import { deliver, exposedOf, exposeOption, readingOf, type SourceFlags, withSources } from './sources.js';

const RENDERERS = { html: renderSite, markdown: renderMarkdown };

interface Flags extends SourceFlags, RoutesFlag, Pick<SiteOptions, 'title' | 'logo' | 'accent' | 'rest' | 'tcp'> {
  out: string;
  expose?: string[];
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
    .addOption(exposeOption())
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

async function build(given: string[], flags: Flags): Promise<void> {
  const { sources, options, config } = await readingOf(given, flags);
  const site = typeof config.docs === 'object' ? config.docs : {};
  const { out, format, rest } = flags;
  const { title, logo, accent, tcp, guides, since, bearer } = { ...site, ...flags };
  checkSiteOptions('docs', { title: title || undefined, logo, accent, rest, tcp });
  if (typeof guides === 'string' && relative(guides, out) === '') {
    throw new Error('--out would overwrite the guides: give it another folder');
  }
  const servers = new Map<string, ApiDescription>();
  for (const url of sources.filter(isUrl)) servers.set(url, await describe(url, options));
  const whole = await describe(sources.map((source) => servers.get(source) ?? source), options);
  const description = exposedOf(await routed(whole, flags.routes ?? config.http?.routes), flags, config);
  if (title) description.info.title = title;
  const files = RENDERERS[format](description, {
    logo, accent, rest, tcp,
    guides: typeof guides === 'string' ? readGuides(guides, out) : guides,
    ...endpointsOf(servers, sources.length, flags.endpoint ?? [site.endpoint ?? []].flat()),
    since: since === undefined ? undefined : await describe(since, { ...options, config: undefined }),
    bearer: bearer ?? Boolean(flags.token && servers.size > 0),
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
