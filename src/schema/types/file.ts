import { COUNT, type OptionTable } from '../options.js';
import type { Rule } from '../rule.js';
import { oneOf } from '../values.js';

type Bytes = AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>;

/** A file to send: a `File`, a `Blob`, one that has been received, or a stream with a name and a type. */
export interface FileSource {
  readonly name?: string;
  readonly type: string;
  readonly size?: number | undefined;
  /** A function that opens the stream lets a failed call be sent again. */
  readonly stream: Bytes | (() => Bytes);
}

/** A file that is arriving. Its bytes can be read once, and reading fails if they are too many or too few. */
export interface ReceivedFile extends AsyncIterable<Uint8Array> {
  /** As its sender gave it, without any folder. */
  readonly name: string;
  /** As its sender gave it. */
  readonly type: string;
  readonly size: number | undefined;
  stream(): ReadableStream<Uint8Array>;
  arrayBuffer(): Promise<ArrayBuffer>;
}

/** The options of `File`. */
export interface FileOptions {
  _doc?: string;
  opt?: boolean;
  /** Default: 100 MiB. */
  maxBytes?: number;
  /** The media types that it takes, such as `application/pdf` or `image/*`. Default: any. */
  types?: readonly string[];
}

const isTypeList = (value: unknown): boolean => Array.isArray(value) && value.length > 0
  && value.every((type) => typeof type === 'string' && /^[\w.+-]+\/([\w.+-]+|\*)$/.test(type));

export const FILE_OPTIONS: OptionTable = {
  maxBytes: COUNT,
  types: ['a list of media types, such as "image/*"', isTypeList],
};

/** Whether a value is a file to send. No JSON value is. */
export function isFileSource(value: unknown): value is FileSource {
  const stream = (value as FileSource | null | undefined)?.stream;
  if (typeof stream === 'function') return typeof (value as FileSource).type === 'string';
  return typeof stream === 'object' && stream !== null
    && (Symbol.asyncIterator in stream || 'getReader' in stream);
}

/** Counts the schemas of files that have been made. */
export const fileSchemas = { count: 0 };

/** It checks the type. The size is checked by whoever reads the bytes. */
export function fileRule({ maxBytes = 100 * 1024 * 1024, types }: FileOptions): Rule {
  fileSchemas.count++;
  const patterns = types?.map((type) => type.toLowerCase());
  const takes = (type: string) => !patterns || patterns.includes(type) || patterns.includes(type.replace(/\/.*/, '/*'));
  return {
    file: { maxBytes },
    check(value, report) {
      if (!isFileSource(value)) return report.mismatch('a file', value);
      const type = String(value.type).split(';')[0].trim().toLowerCase();
      return takes(type) ? value : report.fail(`must be of the type ${oneOf(patterns!)}, not ${type.slice(0, 80)}`);
    },
    takesAsIs: () => true,
    describe: () => ({ type: 'string', format: 'binary', 'x-file': { maxBytes, ...(types && { types }) } }),
  };
}
