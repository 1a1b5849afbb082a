// CommonJS, because only `require` is both synchronous and followed by bundlers.
export = (): unknown => require('cookie');
