import { Parser, Renderer, type Token, type Tokens } from 'marked';
import { highlight } from '../highlight.js';
import { Html, html } from '../html.js';
import { linkKind, readMarkdown } from '../reference/markdown-tokens.js';

export interface ProseOptions {
  /** The level of the heading that the text stands under. */
  under?: number;
  relink?: (href: string) => string;
}

class ProseRenderer extends Renderer {
  constructor(private readonly settings: ProseOptions) {
    super();
  }

  override heading({ tokens, depth }: Tokens.Heading): string {
    const level = Math.min(Math.max(depth, (this.settings.under ?? 3) + 1), 6);
    return `<h${level}>${this.parser.parseInline(tokens)}</h${level}>`;
  }

  override code({ text, lang = '' }: Tokens.Code): string {
    return codeBlock(text, lang.split(/\s/)[0]).markup;
  }

  override table(token: Tokens.Table): string {
    return `<div class="scroller" tabindex="0">${super.table(token)}</div>`;
  }

  override checkbox({ checked }: Tokens.Checkbox): string {
    return checked ? '☑ ' : '☐ ';
  }

  override link({ href, title, tokens }: Tokens.Link): string {
    return this.anchor(href, title, new Html(this.parser.parseInline(tokens))).markup;
  }

  /** The site loads nothing from outside, so an image that lives there becomes a link to it. */
  override image({ href, title, text }: Tokens.Image): string {
    const isHere = linkKind(href) === 'local' || /^data:image\//i.test(href);
    return (isHere ? html`<img src="${href}" alt="${text}">` : this.anchor(href, title, html`${text || href}`)).markup;
  }

  private anchor(href: string, title: string | null | undefined, words: Html): Html {
    if (linkKind(href) === 'unsafe') return words;
    return html`<a href="${this.settings.relink?.(href) ?? href}"${title && html` title="${title}"`}>${words}</a>`;
  }
}

/** A block of code, coloured. */
export function codeBlock(code: string, language: string): Html {
  return html`<pre tabindex="0"><code>${highlight(code, language)}</code></pre>`;
}

/** A user's Markdown as HTML that can run nothing and load nothing from outside. */
export function prose(markdown: string | Token[] | undefined, options: ProseOptions = {}): Html {
  if (!markdown?.length) return html``;
  const tokens = typeof markdown === 'string' ? readMarkdown(markdown) : markdown;
  const markup = Parser.parse(tokens, { renderer: new ProseRenderer(options) });
  return html`<div class="prose" dir="auto">${new Html(markup)}</div>`;
}
