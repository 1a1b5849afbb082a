/** Loads an optional peer dependency with `load`. If it is not installed, says how to install it. */
export async function loadPeer<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.endsWith('MODULE_NOT_FOUND') || !message.includes(name)) throw error;
    throw new Error(`This part of Signalyard needs ${name}. Install it with: npm install ${name}`, { cause: error });
  }
}
