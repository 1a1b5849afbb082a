// CommonJS, because only `require` is both synchronous and followed by bundlers.
export = (): { Ajv2019: typeof import('ajv/dist/2019.js').Ajv2019; addFormats(ajv: object): void } => (
  { Ajv2019: require('ajv/dist/2019.js').Ajv2019, addFormats: require('ajv-formats') });
