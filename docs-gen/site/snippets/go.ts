import { Code, lines, literal, type Notation } from './literals.js';
import { extrasOf, rpcRequest } from './requests.js';
import type { Target } from './target.js';

/** Go allows no byte order mark within its source, and no half of a surrogate pair. */
const text = (value: string): string =>
  JSON.stringify(value.replace(/\p{Surrogate}/gu, '\uFFFD')).replaceAll('\uFEFF', '\\uFEFF');

const GO: Notation = {
  text,
  list: '[]any{',
  record: 'map[string]any{',
  gap: '',
  step: '\t',
  lastComma: ',',
  scalar(value) {
    if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return value.toExponential();
    return value == null ? 'nil' : undefined;
  },
  template: (value) => value.written(text, (name) => `os.Getenv("${name}")`).join(' + '),
};

const CHECK = '\tif err != nil {\n\t\tpanic(err)\n\t}';

function formCode({ field, name, type }: NonNullable<Target['upload']>): string {
  return lines(
    `\tcontent, err := os.ReadFile(${text(name)})`,
    CHECK,
    '\tbody := new(bytes.Buffer)',
    '\tform := multipart.NewWriter(body)',
    '\tform.WriteField("request", string(call))',
    '\tpart, _ := form.CreatePart(map[string][]string{',
    `\t\t"Content-Disposition": {${text(`form-data; name=${JSON.stringify(field)}; filename="${name}"`)}},`,
    `\t\t"Content-Type":        {${text(type)}},`,
    '\t})',
    '\tpart.Write(content)',
    '\tform.Close()',
  );
}

export function goCode(target: Target, data: unknown, url: string): string {
  const { upload, download, once } = target;
  const { headers, json, form } = rpcRequest(target, data, url, extrasOf(target, new Code('hex.EncodeToString(key)')));
  if (upload) headers['Content-Type'] = new Code('form.FormDataContentType()');
  const packages = [
    'bytes', once && 'crypto/rand', once && 'encoding/hex', 'encoding/json', 'io', upload && 'mime/multipart',
    'net/http', 'os',
  ];
  return lines(
    'package main',
    '',
    `import (\n${packages.filter(Boolean).map((name) => `\t"${name}"\n`).join('')})`,
    '',
    'func main() {',
    `\tcall, _ := json.Marshal(${literal(json ?? form![0][1], GO, '\t')})`,
    upload && formCode(upload),
    once && '\tkey := make([]byte, 16)\n\trand.Read(key)',
    `\trequest, _ := http.NewRequest("POST", ${text(url)}, ${upload ? 'body' : 'bytes.NewReader(call)'})`,
    ...Object.entries(headers).map(([name, value]) => `\trequest.Header.Set(${text(name)}, ${literal(value, GO)})`),
    '\tresponse, err := http.DefaultClient.Do(request)',
    CHECK,
    '\tdefer response.Body.Close()',
    download && `\tfile, err := os.Create("result")\n${CHECK}\n\tdefer file.Close()`,
    `\tio.Copy(${download ? 'file' : 'os.Stdout'}, response.Body)`,
    '}',
  );
}
