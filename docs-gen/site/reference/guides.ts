import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import type { Token } from 'marked';
import { readMarkdown, wordsOf } from './markdown-tokens.js';
import { slugger, type Slugger } from './slugs.js';

/** One of the user's own pages. */
export interface Guide {
  /** Its file's name, with or without `.md`. */
  name: string;
  markdown: string;
}

export interface GuideSection {
  /** The first section has none. */
  heading?: { text: string; anchor: string; depth: number };
  tokens: Token[];
}

export interface GuidePage {
  /** Its name without `.md`. */
  name: string;
  file: string;
  title: string;
  /** The text under the title, cut at its headings. */
  sections: GuideSection[];
}

const stemOf = (name: string): string => name.replace(/\.(md|markdown)$/i, '');

/** The settings that other site generators keep at the top of a page. */
const FRONT_MATTER = /^\uFEFF?---[ \t]*\r?\n(?:\s*(?:#.*\r?\n\s*)*[\w"' -]+:[^]*?\n)?(?:---|\.\.\.)[ \t]*(?:\r?\n|$)/;

/** A heading at the very top is the guide's title; otherwise its name is. */
export function readGuide({ name, markdown }: Guide, fileOf: Slugger): GuidePage {
  const tokens = readMarkdown(markdown.replace(FRONT_MATTER, '')).filter((token) => token.type !== 'space');
  const title = tokens[0]?.type === 'heading' && tokens[0].depth === 1 ? wordsOf(tokens.splice(0, 1)) : '';
  const anchorOf = slugger();
  const sections: GuideSection[] = [{ tokens: [] }];
  for (const token of tokens) {
    if (token.type === 'heading') {
      const text = wordsOf([token]);
      const anchor = anchorOf(text.toLowerCase().replace(/[^\p{L}\p{M}\p{N}_ -]/gu, ''));
      sections.push({ heading: { text, anchor, depth: Math.max(token.depth, 2) }, tokens: [] });
    } else {
      sections.at(-1)!.tokens.push(token);
    }
  }
  return { name: stemOf(name), file: fileOf(stemOf(name)), title: title || stemOf(name), sections };
}

/** Points a link such as `./refunds.md#limits`, written in the guide `from`, at the page made from that file. */
export function relink(href: string, guides: GuidePage[], from?: GuidePage): string {
  const [, path, hash] = /^([^#]*\.(?:md|markdown))(#.*)?$/i.exec(href) ?? [];
  if (!path) return href;
  const name = stemOf(posix.join(posix.dirname(from?.name ?? ''), unescape(path)));
  const guide = guides.find((candidate) => candidate.name === name);
  return guide ? guide.file + (hash ?? '') : href;
}
