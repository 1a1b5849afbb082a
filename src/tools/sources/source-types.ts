import type { Config } from '../../app/define-config.js';
import type { ApiDescription } from '../../protocol/description.js';
import type { Meta } from '../../protocol/messages.js';

/** A setup module or a folder of them, a running server's URL, a saved OpenRPC document, or a description itself. */
export type Source = string | URL | ApiDescription;

/** How sources are read. */
export interface SourceOptions {
  /** Sent to running servers, as in `{ authorization: 'Bearer ...' }`. */
  meta?: Meta;
  /** Milliseconds that a server gets to answer, and a setup function to start. Default: 30,000. */
  timeout?: number;
  /** Hears of each schema that cannot be described. Default: print it on stderr. */
  onWarning?(message: string): void;
  /** @internal What sets up the server that setup modules start on. */
  config?: Config;
}
