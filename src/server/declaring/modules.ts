import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

/** Loads a module as the first of `files` that can find it would. Undefined if none can. */
export async function loadModule(name: string, files: string[]): Promise<unknown> {
  for (const file of files) {
    const require = createRequire(file);
    let path: string;
    try {
      path = require.resolve(name);
    } catch (error) {
      if (codeOf(error) !== 'ERR_PACKAGE_PATH_NOT_EXPORTED') continue;
      // It exports only to `import`, which Node resolves from no file but this one.
      const { createJiti } = await import('jiti');
      const url = createJiti(file, { fsCache: false }).esmResolve(name, { try: true });
      if (url) return import(url);
      continue;
    }
    try {
      return require(path);
    } catch (error) {
      if (codeOf(error) !== 'ERR_REQUIRE_ASYNC_MODULE') throw error;
      return import(pathToFileURL(path).href);
    }
  }
  return undefined;
}

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
