import { html, type Html } from '../html.js';
import type { Input } from '../reference/inputs.js';
import { jsonLiteral } from '../snippets/literals.js';
import { fill, find, findAll } from './dom.js';
import { session } from './memory.js';

export interface Issue {
  path: (string | number)[];
  message: string;
}

type Control = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;

/** What was typed cannot be sent. */
export class UnreadableInput extends Error {
  constructor(readonly issue: Issue) {
    super(issue.message);
  }
}

const pathText = (path: Issue['path']): string =>
  path.map((step, index) => (typeof step === 'number' ? `[${step}]` : `${index ? '.' : ''}${step}`)).join('');

/** Words in a box for a number are sent as they are, since the server says best what is wrong with them. */
function parseTyped(text: string, path: Issue['path'], mustBeJson = true): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!mustBeJson) return text;
    throw new UnreadableInput({ path, message: `is not valid JSON: ${(error as Error).message}` });
  }
}

function controlMarkup({ choices, nested }: Input, id: string): Html {
  const common = html`id="${id}" aria-describedby="${id}:issues"
    autocomplete="off" autocapitalize="off" spellcheck="false"`;
  if (nested) return html`<textarea ${common} placeholder="not sent"></textarea>`;
  if (!choices) return html`<input ${common} placeholder="not sent">`;
  const label = (choice: unknown): string => (typeof choice === 'string' ? choice : JSON.stringify(choice));
  const options = choices.map((choice) => html`<option value="${jsonLiteral(choice)}">${label(choice)}</option>`);
  return html`<select ${common}><option value="">(not sent)</option>${options}</select>`;
}

/** A longer name stands above its box. */
const LONGEST_BESIDE = 13;

function inputRow(input: Input, id: string): Html {
  return html`
    <div class="row ${(input.nested || input.name.length > LONGEST_BESIDE) && 'wide'}">
      <label for="${id}">${input.name}${input.required && html`<span aria-hidden="true"> *</span>`}</label>
      ${input.nested && html`<span class="notation" aria-hidden="true">JSON</span>`}
      ${controlMarkup(input, id)}
      <ul class="issues" id="${id}:issues"></ul>
    </div>`;
}

const typedForm = (input: Input, value: unknown): string =>
  value === undefined ? '' : input.text ? String(value) : jsonLiteral(value);

/** A call's data, edited field by field or as one JSON text. An empty field is not sent. */
export class InputEditor {
  private controls: Control[] = [];
  /** Whether the whole of the data is in one box. */
  isJson = false;

  constructor(private readonly root: HTMLElement, private readonly inputs: Input[], private readonly id: string) {}

  /** Shows data in the form if that is wanted and the form can hold all of it, and otherwise as JSON. */
  write(data: unknown, asJson: boolean): void {
    this.isJson = asJson || !this.fitsForm(data);
    const rows = this.isJson ? [{ name: 'Input', nested: true }] : this.inputs;
    const markup = rows.map((input, index) => inputRow(input, `${this.id}:${index}`));
    fill(this.root, html`${markup}<ul class="issues"></ul>`);
    this.controls = findAll<Control>('input, textarea, select', this.root);
    const values = new Map(this.isJson ? [['Input', data]] : Object.entries(data as object));
    rows.forEach((input, index) => (this.controls[index].value = typedForm(input, values.get(input.name))));
    this.fitBoxes();
  }

  read(): unknown {
    if (this.isJson) return parseTyped(this.controls[0].value, []);
    return Object.fromEntries(this.inputs.flatMap(({ name, text, nested = false }, index) => {
      const { value } = this.controls[index];
      return value === '' ? [] : [[name, text ? value : parseTyped(value, [name], nested)]];
    }));
  }

  /** Puts each issue under its field. One that belongs to no field goes under them all. */
  showIssues(issues: Issue[]): void {
    const lists = findAll('.issues', this.root);
    const placeOf = ({ path }: Issue): number => {
      const index = this.isJson ? 0 : this.inputs.findIndex(({ name }) => name === path[0]);
      return index < 0 ? lists.length - 1 : index;
    };
    lists.forEach((list, index) => {
      const own = issues.filter((issue) => placeOf(issue) === index);
      fill(list, html`${own.map(({ path, message }) => html`<li><b>${pathText(path)}</b> ${message}</li>`)}`);
      this.controls[index]?.setAttribute('aria-invalid', String(own.length > 0));
    });
    find('[aria-invalid="true"]', this.root)?.focus();
  }

  /** Credentials are typed once, and carried from one signal to the next. */
  carryCredentials(direction: 'remember' | 'recall'): void {
    if (this.isJson) return;
    this.inputs.forEach(({ name, credential }, index) => {
      const control = this.controls[index];
      if (!credential) return;
      if (direction === 'recall') control.value = session.get(`field ${name}`) ?? control.value;
      else if (control === document.activeElement) session.set(`field ${name}`, control.value);
    });
  }

  fitBoxes(): void {
    for (const box of findAll<HTMLTextAreaElement>('textarea', this.root)) box.rows = box.value.split('\n').length;
  }

  private fitsForm(data: unknown): boolean {
    if (this.inputs.length === 0 || typeof data !== 'object' || data === null || Array.isArray(data)) return false;
    return Object.entries(data).every(([name, value]) => {
      const input = this.inputs.find((candidate) => candidate.name === name);
      if (input?.choices) return input.choices.some((choice) => jsonLiteral(choice) === jsonLiteral(value));
      return input && (!input.text || (typeof value === 'string' && /^[^\r\n]+$/.test(value)));
    });
  }
}
