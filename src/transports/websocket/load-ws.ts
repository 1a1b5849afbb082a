/** Loads the package `ws`. Under that name Bun has one of its own, which gives no socket to pace or to watch. */
export function loadWs(): Promise<typeof import('ws')> {
  if (!process.versions.bun) return import('ws');
  const file = new URL('wrapper.mjs', import.meta.resolve('ws/package.json')).href;
  return import(/* webpackIgnore: true */ /* @vite-ignore */ file);
}
