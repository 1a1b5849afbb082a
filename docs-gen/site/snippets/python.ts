import { Code, lines, literal, type Notation } from './literals.js';
import { extrasOf, rpcRequest } from './requests.js';
import type { Target } from './target.js';

const PYTHON: Notation = {
  gap: '',
  step: '    ',
  lastComma: ',',
  scalar: (value) => ({ true: 'True', false: 'False', null: 'None', undefined: 'None' })[String(value)],
  template: (value) => value.written(JSON.stringify, (name) => `os.environ["${name}"]`).join(' + '),
};

const python = (value: unknown, indent = ''): string => literal(value, PYTHON, indent);

/** It needs only the standard library, unless it sends a file: that library cannot write a form. */
export function pythonCode(target: Target, data: unknown, url: string): string {
  const { upload, download, stream, once, bearer, cookies, metaKeys } = target;
  const { headers, json, form } = rpcRequest(target, data, url, extrasOf(target, new Code('str(uuid.uuid4())')));
  const modules = ['json', (bearer || cookies || metaKeys) && 'os', download && 'shutil', once && 'uuid'];
  const sending = upload
    ? lines(
      'response = requests.post(',
      `    ${python(url)},`,
      `    headers=${python(headers, '    ')},`,
      '    data={"request": json.dumps(call)},',
      `    files={${python(upload.field)}: (${python(upload.name)}, open(${python(upload.name)}, "rb"), ${
        python(upload.type)})},`,
      '    stream=True,',
      ').raw',
      'response.decode_content = True',
    )
    : lines(
      `headers = ${python(headers)}`,
      `response = urlopen(Request(${python(url)}, json.dumps(call).encode(), headers))`,
    );
  return lines(
    `import ${modules.filter(Boolean).join(', ')}`,
    upload ? 'import requests' : 'from urllib.request import Request, urlopen',
    '',
    `call = ${python(json ?? form![0][1])}`,
    sending,
    download && 'with open("result", "wb") as file:\n    shutil.copyfileobj(response, file)',
    stream && 'for line in response:\n    if line.strip():\n        print(json.loads(line))',
    !download && !stream && 'print(json.load(response))',
  );
}
