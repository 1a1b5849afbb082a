import type { ClientChannel } from '../channel/client-channel.js';
import type { Limits } from '../protocol/limits.js';
import type { RetryOptions } from './retries.js';

/** How a client behaves. */
export interface ServicesOptions {
  /** What handlers see as `call.source.name`. */
  name?: string;
  /** Milliseconds that a call gets unless it says otherwise. Default: 30,000. */
  timeout?: number;
  /** What the calls that handlers make hand on of their caller's `meta`: `true` for all, or a list of keys. */
  forwardMeta?: boolean | readonly string[];
  /** `false` sends no call twice. */
  retry?: RetryOptions | false;
  limits?: Partial<Limits>;
  /** Finds the channel for a service that has not been connected. */
  fallback?(service: string): ClientChannel | string | undefined;
  /** @internal Names the services that take events, for `fallback` to find before each `emit`. */
  subscribers?(): Promise<string[]>;
  /** Gets what your callbacks throw, and events that could not be sent. Default: print it on stderr. */
  onError?(error: unknown): void;
}
