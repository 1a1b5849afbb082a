import { jsonLiteral, literal, Template } from './literals.js';
import { messageOf, paramsOf, valuesOf, type HttpRequest } from './requests.js';
import type { Target } from './target.js';

/** Where a curl snippet finds the key of a write. Unset, curl sends no key. */
export const SHELL_KEY = new Template(['', 'KEY']);

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const continued = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' \\\n  ');

/** One word of a POSIX shell. */
function word(value: string | Template): string {
  if (typeof value === 'string') return /^[\w%+,./:=@-]+$/.test(value) ? value : quoted(value);
  // Text that follows a variable must not run on into its name.
  const isPlain = value.parts.every((part, index) => index % 2 || (index ? /^;[\w =.-]*$/ : /^[\w :=.-]*$/).test(part));
  return isPlain
    ? `"${value.written(String, (name) => `$${name}`).join('')}"`
    : value.written(quoted, (name) => `"$${name}"`).join('');
}

function after(prefix: string, value: string | Template): string | Template {
  return typeof value === 'string' ? prefix + value : new Template([prefix + value.parts[0], ...value.parts.slice(1)]);
}

/** JSON with variables in its strings. JSON escapes every NUL, so one can mark where a variable's name stands. */
function json(value: unknown): string | Template {
  const template = (text: Template): string =>
    `"${text.written((words) => JSON.stringify(words).slice(1, -1), (name) => `\0${name}\0`).join('')}"`;
  const parts = literal(value, { template }, '  ').split('\0');
  return parts.length > 1 ? new Template(parts) : parts[0];
}

export function curlCode({ stream, upload, download }: Target, request: HttpRequest): string {
  const { method, url, headers, form, fileField } = request;
  const hasBody = request.json !== undefined || fileField !== undefined;
  const verb = method !== (hasBody ? 'POST' : 'GET') && `-X ${word(method)}`;
  return continued(
    ['curl', stream && '-N', download && '-o result', verb, word(url)].filter(Boolean).join(' '),
    ...Object.entries(headers).map(([name, value]) => `-H ${word(after(`${name}: `, value as string | Template))}`),
    request.json !== undefined && `-d ${word(json(request.json))}`,
    // Unlike -F, this gives no meaning to a leading @ or a semicolon.
    ...(form ?? []).map(([name, value]) =>
      `--form-string ${word(after(`${name}=`, typeof value === 'string' ? value : json(value)))}`),
    upload && form && `-F ${word(`${fileField}=@${upload.name};type=${upload.type}`)}`,
    upload && !form && `-H ${word(`Content-Type: ${upload.type}`)} --data-binary ${word(`@${upload.name}`)}`,
  );
}

export function commandCode(target: Target, data: unknown, url: string): string {
  const { upload, download } = target;
  const { authorization, ...values } = valuesOf(target);
  const given = target.positions ? paramsOf(target, data) : data;
  // Neither a method's name nor a negative number may be taken for a flag.
  const isFlagLike = /^-/.test(target.method) || /^-/.test(jsonLiteral(given));
  return continued(
    `npx signalyard call${target.plain ? ' --plain' : ''}`,
    target.bearer && '--token "$TOKEN"',
    ...Object.entries(target.bearer || !authorization ? values : { authorization, ...values })
      .map(([name, value]) => `--meta ${word(after(`${name}=`, value))}`),
    upload && `--file ${word(`${upload.field}=${upload.name}`)} --type ${word(upload.type)}`,
    download && '--output result',
    `${isFlagLike ? '-- ' : ''}${word(url)} ${word(target.method)}`,
    word(json(given)),
  );
}

export function netcatCode(target: Target, data: unknown, host: string, port: string): string {
  const message = json(messageOf(target, data, valuesOf(target)));
  const oneLine = (text: string): string => text.replace(/\n */g, ' ');
  const line = typeof message === 'string' ? oneLine(message) : new Template(message.parts.map(oneLine));
  // printf, since some shells' echo reads backslashes; -w, since it is the one way to hang up that every nc knows.
  return continued(`printf '%s\\n' ${word(line)}`, `| nc -w 5 ${word(host)} ${port}`);
}
