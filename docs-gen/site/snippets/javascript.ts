import { Code, lines, literal, type Notation } from './literals.js';
import { extrasOf, paramsOf, rpcRequest, valuesOf } from './requests.js';
import type { Target } from './target.js';

function text(value: string): string {
  const escaped = JSON.stringify(value).slice(1, -1);
  return `'${escaped.replace(/\\.|'/g, (found) => ({ '\\"': '"', "'": "\\'" })[found] ?? found)}'`;
}

const SCRIPT: Notation = {
  text,
  lastComma: ',',
  key(name) {
    // Written plainly, this key would set the object's prototype.
    if (name === '__proto__') return "['__proto__']";
    return /^[A-Za-z_$][\w$]*$/.test(name) ? name : text(name);
  },
  template(value) {
    if (value.parts.length === 2 && !value.parts[0]) return `process.env.${value.parts[1]}`;
    const inBackticks = (words: string): string => JSON.stringify(words).slice(1, -1).replace(/[`$]/g, '\\$&');
    return `\`${value.written(inBackticks, (name) => `\${process.env.${name}}`).join('')}\``;
  },
};

const script = (value: unknown, indent = ''): string => literal(value, SCRIPT, indent);
const NEW_KEY = new Code('crypto.randomUUID()');

function fileImports({ upload, download }: Target): (string | undefined)[] {
  return [
    upload && "import { openAsBlob } from 'node:fs';",
    download ? "import { writeFile } from 'node:fs/promises';" : undefined,
  ];
}

function openFile({ name, type }: NonNullable<Target['upload']>): string {
  return `const file = new File([await openAsBlob(${text(name)})], ${text(name)}, ${script({ type })});`;
}

/** The line that emits an event. */
export function emitCode(event: string, data: unknown): string {
  return `await services.emit(${text(event)}, ${script(data)});`;
}

export function clientCode(target: Target, data: unknown, url: string): string {
  const { plain, upload } = target;
  const service = text(plain ? target.service || 'api' : target.service);
  const { Cookie: cookie, Authorization: authorization } = extrasOf(target).headers;
  // Plain JSON-RPC has no `meta`, so there the token is a header.
  const headers = { ...(cookie && { cookie }), ...(plain && authorization && { authorization }) };
  const meta = plain ? {} : valuesOf(target);
  const given = (options: object): string[] => (Object.keys(options).length > 0 ? [script(options)] : []);
  const channel = [text(url), ...given({ ...(plain && { plain }), ...(given(headers)[0] && { headers }) })];
  const sent = upload ? { ...(data as object), [upload.field]: new Code('file') } : data;
  const call = [
    service,
    text(plain ? target.method : target.signal),
    script(target.positions ? paramsOf(target, data) : sent),
    ...given({ ...(given(meta)[0] && { meta }), ...(target.once && { key: NEW_KEY }) }),
  ].join(', ');
  return lines(
    ...fileImports(target),
    "import { HTTPClient, Services } from 'signalyard';",
    '',
    'const services = Services();',
    `services.connect(${service}, HTTPClient(${channel.join(', ')}));`,
    '',
    upload && openFile(upload),
    target.stream
      ? `const items = services.${target.cursor ? 'subscribe' : 'stream'}(${call});\n` +
        'for await (const item of items) console.log(item);'
      : `const result = await services.remote(${call});`,
    target.download && "await writeFile('result', result.stream());",
  );
}

export function fetchCode(target: Target, data: unknown, url: string): string {
  const { upload, download, stream } = target;
  const { method, headers, json, form } = rpcRequest(target, data, url, extrasOf(target, NEW_KEY));
  const body = new Code(upload ? 'form' : `JSON.stringify(${script(json, '  ')})`);
  return lines(
    ...fileImports(target),
    (upload || download) && '',
    upload && lines(
      openFile(upload),
      'const form = new FormData();',
      `form.append('request', JSON.stringify(${script(form![0][1])}));`,
      `form.append(${text(upload.field)}, file);`,
    ),
    `const response = await fetch(${text(url)}, ${script({ method, headers, body })});`,
    download && "await writeFile('result', response.body);",
    stream && '// One JSON text a line, each as it is ready.\n' +
      'for await (const text of response.body.pipeThrough(new TextDecoderStream())) process.stdout.write(text);',
    !download && !stream && 'const { result, error } = await response.json();',
  );
}
