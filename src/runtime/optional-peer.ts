/** Loads an optional peer dependency with `load`. If it is not installed, says how to install it. */
export async function loadPeer<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    const loaded = await load() as Module & { default?: Module };
    // The build makes each peer a CommonJS module, which a dynamic import gives as its one export.
    return Object.keys(loaded).join() === 'default' ? loaded.default! : loaded;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.endsWith('MODULE_NOT_FOUND') || !message.includes(name)) throw error;
    throw new Error(`This part of Signalyard needs ${name}. Install it with: npm install ${name}`, { cause: error });
  }
}
