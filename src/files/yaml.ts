import loadYaml from './load-yaml.cjs';
import { readTextFile } from './json.js';

export function isYaml(path: string): boolean {
  return /\.ya?ml$/i.test(path);
}

/** Reads a YAML file, however it was saved, as the JSON that it stands for. An error names the file and the place. */
export function readYamlFile(path: string): unknown {
  const text = readTextFile(path);
  const { parse } = loadYaml() as typeof import('yaml');
  try {
    // Through JSON, which refuses an alias that holds itself.
    return JSON.parse(JSON.stringify(parse(text, { merge: true, logLevel: 'error' })));
  } catch (cause) {
    const [reason] = (cause as Error).message.split(/:?\n/);
    throw new SyntaxError(`${path}: not valid YAML: ${reason}`, { cause });
  }
}
