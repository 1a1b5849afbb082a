import { html, type Html } from '../html.js';
import { inputsOf, secretsOf, type ConsoleSetup } from '../reference/inputs.js';
import { jsonLiteral } from '../snippets/literals.js';
import type { Outline } from '../reference/outline.js';
import type { Example, SignalEntry } from '../reference/signal.js';
import { snippetsOf } from '../snippets/snippets.js';
import { codeBlock, prose } from './prose.js';

const COPY_BUTTON = html`<button class="icon copy scripted" aria-label="Copy"></button>`;

/** Titled code with a button that copies it. */
export function codePanel(title: string, code: string, language: string): Html {
  return html`
    <div class="panel value">
      <div class="panel-bar"><span class="panel-title">${title}</span>${COPY_BUTTON}</div>
      ${codeBlock(code, language)}
    </div>`;
}

export function valuePanel(title: string, value: unknown): Html {
  return codePanel(title, jsonLiteral(value), 'json');
}

function furtherExample({ name, description, data, result }: Example): Html {
  return html`
    <details class="nested">
      <summary>Example: ${name}</summary>
      <div class="further">${prose(description)}${valuePanel('Input', data)}
        ${result !== undefined && valuePanel('Result', result)}</div>
    </details>`;
}

/** The column beside a signal: how to call it and what comes back. The browser adds the console to it. */
export function callPanels({ source, target, examples, address }: SignalEntry, outline: Outline): Html {
  const [first, ...others] = examples;
  const snippets = snippetsOf(target, first.data, address ?? outline.address);
  const setup: ConsoleSetup = {
    target,
    address,
    inputs: inputsOf(source, outline.api),
    secrets: secretsOf(source, outline.api),
    examples: examples.map(({ name, data }) => ({ name, data })),
  };
  return html`
    <div class="beside" data-setup="${JSON.stringify(setup)}">
      ${(others.length > 0 || first.description) && html`
        <div class="caption"><b>Example: ${first.name}</b>${prose(first.description)}</div>`}
      <div class="panel request">
        <div class="panel-bar scripted">
          ${snippets.map(({ title }, index) =>
            html`<button class="tab" aria-pressed="${String(!index)}">${title}</button>`)}
        </div>
        ${snippets.map(({ title, code, language, note }, index) => html`
          <div class="snippet ${index === 0 && 'shown'}" data-title="${title}">
            ${codeBlock(code, index === 0 ? language : '')}${note && html`<p>${note}</p>`}
          </div>`)}
        <div class="panel-foot scripted">${COPY_BUTTON}<button class="try">Try it</button></div>
      </div>
      ${first.result !== undefined && valuePanel(target.stream ? 'Example items' : 'Example result', first.result)}
      ${others.map(furtherExample)}
    </div>`;
}
