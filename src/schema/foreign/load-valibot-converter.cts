// CommonJS, because only `require` is both synchronous and followed by bundlers.
export = (): { toJsonSchema(schema: unknown, options: unknown): unknown } | undefined => {
  try {
    return require('@valibot/to-json-schema');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'MODULE_NOT_FOUND' && message.includes("'@valibot/to-json-schema'")) return undefined;
    throw error;
  }
};
