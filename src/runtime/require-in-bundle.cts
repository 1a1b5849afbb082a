// In an ESM bundle, the CommonJS packages that we depend on have no `require` for Node's own modules, and esbuild's
// stand-in looks for a global one. Anywhere else this does nothing. The build has every entry point load it first.
try {
  require('node:os');
} catch {
  const from = process.getBuiltinModule('node:path').resolve(process.argv[1] ?? 'index.js');
  Object.assign(globalThis, { require: process.getBuiltinModule('node:module').createRequire(from) });
}
