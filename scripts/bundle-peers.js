// A user's bundler fails on an import that is not installed, unless it is a `require` inside `try`. So the build sends
// every import of an optional peer through dist/chunks/peers.cjs, which has one of those for each.

/** The text of peers.cjs. */
export function peerLoaders(peers) {
  const loaderOf = (name) => `  "${name}"() { try { return require("${name}"); } catch (error) { throw error; } },\n`;
  return `module.exports = {\n${peers.map(loaderOf).join('')}};\n`;
}

/** An esbuild plugin. Each peer becomes a CommonJS module, so that any name can be imported from it. */
export function optionalPeers(peers) {
  const contentsOf = (name) => (name === 'loaders'
    ? 'export { default } from "./peers.cjs";'
    : `module.exports = require("loaders").default["${name}"]();`);
  return {
    name: 'optional-peers',
    setup(plugin) {
      plugin.onResolve({ filter: /^[^.]/ }, ({ path, namespace }) => (
        peers.includes(path) || namespace === 'peer' ? { path, namespace: 'peer' } : undefined));
      plugin.onLoad({ filter: /./, namespace: 'peer' }, ({ path }) => ({ contents: contentsOf(path) }));
    },
  };
}
