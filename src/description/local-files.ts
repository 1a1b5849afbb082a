import { existsSync } from 'node:fs';
import { parse, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { readJsonFile } from '../files/json.js';
import { isYaml, readYamlFile } from '../files/yaml.js';
import { mapValues } from '../schema/values.js';
import { freeName, isObject } from './refs.js';

/** The member of a document that holds the files it refers to, each under a name. */
export const FILES = 'x-files';

/** Members that hold data, in which `$ref` is only a key, unless they are fields of these names. */
const DATA = new Set(['value', 'default', 'const', 'enum', 'example']);
const BY_NAME = new Set(['properties', 'schemas', 'definitions', '$defs', 'contentDescriptors']);
/** YAML would read the version 1.10 as the number 1.1. */
const VERSIONS = [['openrpc'], ['info', 'version']];

/**
 * Reads a JSON or YAML document together with the local files that it refers to, and points its references at those.
 * Only relative paths of JSON and YAML files are followed. Any other reference, or one to no file, stays as it is.
 */
export function readWithLocalFiles(path: string): unknown {
  const places = new Map([[resolve(path), '#']]);
  const files = new Map<string, unknown>();

  function repoint(ref: string, from: string): string {
    const [, address, pointer = ''] = /^([^#]*)(?:#(.*))?$/s.exec(ref)!;
    const file = address === '' ? from : localFile(address, from);
    if (!file || !/^(\/|$)/.test(pointer)) return ref;
    if (!places.has(file)) {
      const name = freeName(parse(file).name.replace(/[^\p{L}\p{N}_.-]/gu, '_'), files);
      places.set(file, `#/${FILES}/${name}`);
      // The name is taken first, since the file may lead back to itself.
      files.set(name, undefined).set(name, read(file));
    }
    return places.get(file) + pointer;
  }

  function read(file: string): unknown {
    const visit = (value: unknown, parent?: string): unknown => {
      if (Array.isArray(value)) return value.map((item) => visit(item));
      if (!isObject(value)) return value;
      return mapValues(value, (member, key) => {
        if (key === '$ref' && typeof member === 'string') return repoint(member, resolve(file));
        if (BY_NAME.has(parent!)) return visit(member);
        return DATA.has(key) ? member : visit(member, key);
      });
    };
    return visit(isYaml(file) ? readYamlFile(file, VERSIONS) : readJsonFile(file));
  }

  const document = read(path);
  return files.size > 0 && isObject(document) ? { ...document, [FILES]: Object.fromEntries(files) } : document;
}

function localFile(address: string, from: string): string | undefined {
  const isRelative = !/^\s*([a-z][a-z\d+.-]*:|[/\\])/i.test(address);
  if (!isRelative || !(isYaml(address) || /\.json$/i.test(address))) return undefined;
  const url = new URL(address, pathToFileURL(from));
  // On Windows, a file URL with a host is on the network.
  const file = url.protocol === 'file:' && url.host === pathToFileURL(from).host ? fileURLToPath(url) : undefined;
  return file && existsSync(file) ? file : undefined;
}
