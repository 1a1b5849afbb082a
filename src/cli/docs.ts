import { readdirSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { type Command, Option } from 'commander';
import { renderMarkdown } from '../../docs-gen/markdown/render.js';
import { renderSite, type SiteOptions } from '../../docs-gen/site/render.js';
import { redact } from '../channel/address.js';
import { readTextFile } from '../files/json.js';
import { describe } from '../tools/sources/describe.js';
import { print } from './output.js';
import { routed, type RoutesFlag, routesOption } from './routes.js';
import { deliver, type SourceFlags, sourceOptions, withSources } from './sources.js';

const RENDERERS = { html: renderSite, markdown: renderMarkdown };

interface Flags extends SourceFlags, RoutesFlag {
  out: string;
  format: keyof typeof RENDERERS;
  guides?: string;
  endpoint?: string;
  title?: string;
}

export function define(command: Command): void {
  withSources(command)
    .requiredOption('--out <dir>', 'the folder to write into; other files in it are left alone')
    .addOption(new Option('--format <format>', 'what to write').choices(Object.keys(RENDERERS)).default('html'))
    .option('--guides <dir>', 'add the Markdown files in this folder as pages')
    .addOption(routesOption('to show with their signals'))
    .option('--title <text>', 'what to call the API (default: the names of its services)')
    .option('--endpoint <url>', 'where snippets and the console send calls (default: the source, if it is an HTTP URL)')
    .action(build);
}

async function build(sources: string[], flags: Flags): Promise<void> {
  const { out, format, title, endpoint = endpointAmong(sources) } = flags;
  const guides = flags.guides === undefined ? undefined : readGuides(flags.guides, out);
  const description = await routed(await describe(sources, sourceOptions(flags)), flags);
  if (title) description.info.title = title;
  const files = RENDERERS[format](description, { guides, endpoint });
  for (const [name, content] of files) await deliver(content, join(out, name));
  await print(`Wrote ${files.size} files; start at ${join(out, format === 'html' ? 'index.html' : 'index.md')}\n`);
}

function endpointAmong([source, ...others]: string[]): string | undefined {
  return others.length === 0 && /^https?:\/\/[^,]*$/i.test(source) ? redact(source) : undefined;
}

function readGuides(folder: string, out: string): SiteOptions['guides'] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`There is no folder ${folder}`);
  if (relative(folder, out) === '') throw new Error('--out would overwrite the guides: give it another folder');
  // If the output lies among the guides, an earlier run's pages are not guides.
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => !name.startsWith(relative(folder, out) + sep))
    .map((name) => name.replaceAll(sep, '/'))
    .filter((name) => /\.(md|markdown)$/i.test(name) && !/(^|\/)(\.|node_modules\/)/.test(name));
  if (names.length === 0) throw new Error(`${folder} has no Markdown files`);
  return names.sort().map((name) => ({ name, markdown: readTextFile(join(folder, name)) }));
}
