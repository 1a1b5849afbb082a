// The release that today's code must stay compatible with, built from this repository's history.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const RELEASE = { version: '0.1.0', commit: 'f8b78a4' };

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const CACHE = join(ROOT, 'node_modules/.cache');
const BUILDS = {
  javascript: ['scripts/bundle.js'],
  declarations: ['node_modules/typescript/bin/tsc', '--noCheck'],
};

/** The folder of the release, with its `javascript` or its `declarations` in dist. It is built once, and kept. */
export function buildRelease(part) {
  const kept = join(CACHE, `signalyard-${RELEASE.commit}-${part}`);
  if (existsSync(kept)) return kept;
  const archive = readArchive();
  mkdirSync(CACHE, { recursive: true });
  // esbuild ignores a tsconfig.json under node_modules, so the build happens elsewhere.
  const [built, staged] = [tmpdir(), CACHE].map((parent) => mkdtempSync(join(parent, 'signalyard-release-')));
  try {
    execFileSync('tar', ['-x', '-f', '-'], { cwd: built, input: archive });
    symlinkSync(join(ROOT, 'node_modules'), join(built, 'node_modules'));
    execFileSync(process.execPath, BUILDS[part], { cwd: built, stdio: 'inherit' });
    unlinkSync(join(built, 'node_modules'));
    cpSync(built, staged, { recursive: true });
    // The cache gets a whole build or none, even if another process is making one too.
    renameSync(staged, kept);
  } catch (error) {
    if (!existsSync(kept)) throw error;
  } finally {
    for (const folder of [built, staged]) rmSync(folder, { recursive: true, force: true });
  }
  return kept;
}

function readArchive() {
  try {
    return execFileSync('git', ['archive', RELEASE.commit], { cwd: ROOT, maxBuffer: Infinity, stdio: 'pipe' });
  } catch (error) {
    const problem = `Release ${RELEASE.version} (commit ${RELEASE.commit}) could not be read from git's history`;
    const reason = String(error.stderr ?? error.message).trim();
    // eslint-disable-next-line preserve-caught-error -- the cause would print its buffers
    throw new Error(`${problem}. In a shallow clone, run \`git fetch --unshallow\`.\n${reason}`);
  }
}
