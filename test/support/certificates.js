import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/**
 * Makes a new authority with openssl, and a `{ key, cert }` that it signs for each entry of `holders`. An entry's name
 * is the common name, and its value the alternative names, such as `DNS:localhost`. `ca` is the authority's own.
 */
export async function certificates(holders) {
  const folder = await mkdtemp(join(tmpdir(), 'signalyard-certificates-'));
  const make = async (name, ...more) => {
    await promisify(execFile)('openssl', [
      'req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '1',
      '-subj', `/CN=${name}`, '-keyout', `${name}.key`, '-out', `${name}.pem`, ...more,
    ], { cwd: folder });
    const read = (type) => readFile(join(folder, `${name}.${type}`), 'utf8');
    return { key: await read('key'), cert: await read('pem') };
  };
  try {
    const made = { ca: (await make('authority')).cert };
    for (const [name, alternatives] of Object.entries(holders)) {
      made[name] = await make(name, '-CA', 'authority.pem', '-CAkey', 'authority.key',
        '-addext', `subjectAltName=${alternatives}`, '-addext', 'basicConstraints=CA:FALSE');
    }
    return made;
  } finally {
    await rm(folder, { recursive: true });
  }
}

/** Writes each of `{ key, cert }` to a file in `folder`, for a program that takes paths. Resolves to those. */
export async function saved(folder, texts) {
  const paths = Object.fromEntries(Object.keys(texts).map((name) => [name, join(folder, `${name}.pem`)]));
  for (const [name, path] of Object.entries(paths)) await writeFile(path, texts[name]);
  return paths;
}
