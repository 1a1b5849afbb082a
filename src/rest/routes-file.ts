import { fileURLToPath } from 'node:url';
import { readJsonFile } from '../files/json.js';
import { isRecord } from '../protocol/messages.js';
import { at } from '../runtime/option-kinds.js';
import type { RestOptions } from './options.js';
import { prepareRoutes } from './route-table.js';

const FORMAT = 1;

/**
 * Reads the options of `rest` from a JSON file, which may also be a bare list of routes. A mistake throws, naming the
 * file and the route. A file with no `format` member is of format 1.
 */
export function readRoutes(file: string | URL): RestOptions {
  const path = file instanceof URL ? fileURLToPath(file) : file;
  const content = readJsonFile(path);
  return at(path, () => {
    const { format = FORMAT, ...options }: Record<string, unknown> = isRecord(content) ? content : { routes: content };
    if (format !== FORMAT) {
      throw new TypeError(`Its format is ${JSON.stringify(format)}, and this version of Signalyard reads ${FORMAT}`);
    }
    prepareRoutes(options as unknown as RestOptions);
    return options as unknown as RestOptions;
  });
}
