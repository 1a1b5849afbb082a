import type { Adapted } from '../../schema/index.js';
import { fileSchemas } from '../../schema/types/file.js';

/** The field of a signal's data that is a file. @internal */
export type FileField = Adapted['fileFields'][number];

/** What of a signal has a say in where its files may be. */
interface Declared {
  schema: Adapted;
  result: Adapted | undefined;
  streams: boolean;
  once: unknown;
}

/** The field that is a file, if any. Throws a `TypeError` for a file in a place where it cannot travel. @internal */
export function fileFieldOf({ schema, result, streams, once }: Declared): FileField | undefined {
  // Looking inside every schema would slow the start of a program that has no files.
  if (fileSchemas.count === 0) return undefined;
  const taken = filesIn(schema, 'input');
  const [field] = taken > 0 ? schema.fileFields : [];
  if (taken > (field ? 1 : 0)) throw new TypeError('it can take one file, as a top-level field of its data');
  if (result && !result.file && filesIn(result, 'output') > 0) {
    throw new TypeError('a file must be the whole result, not a part of it');
  }
  if (result?.file && streams) throw new TypeError('the items of a stream cannot be files');
  if (result?.file && once) throw new TypeError('a signal whose result is a file cannot be once');
  return field;
}

/** Counts a schema's files. One that cannot describe itself yet, such as a `Lazy` without its target, has none. */
function filesIn(schema: Adapted, side: 'input' | 'output'): number {
  try {
    const described = JSON.stringify(schema.document(side, () => {})).match(/"x-file":\{"maxBytes":\d/g)?.length ?? 0;
    return Math.max(described, schema.fileFields.length);
  } catch {
    return 0;
  }
}
