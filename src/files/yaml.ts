import loadYaml from './load-yaml.cjs';
import { readTextFile } from './json.js';

export function isYaml(path: string): boolean {
  return /\.ya?ml$/i.test(path);
}

/**
 * Reads a YAML file, however it was saved, as the JSON that it stands for. An error names the file and the place.
 * At the paths in `textAt`, what looks like a number stays text as it was written.
 */
export function readYamlFile(path: string, textAt: string[][] = []): unknown {
  const text = readTextFile(path);
  const { parseDocument, isScalar } = loadYaml() as typeof import('yaml');
  try {
    const document = parseDocument(text, { merge: true, logLevel: 'error' });
    if (document.errors.length > 0) throw document.errors[0];
    for (const place of textAt) {
      const node = document.getIn(place, true);
      if (isScalar(node) && typeof node.value === 'number') node.value = node.source;
    }
    // Through JSON, which refuses an alias that holds itself.
    return JSON.parse(JSON.stringify(document.toJS()));
  } catch (cause) {
    const [reason] = (cause as Error).message.split(/:?\n/);
    throw new SyntaxError(`${path}: not valid YAML: ${reason}`, { cause });
  }
}
