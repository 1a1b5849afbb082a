import type { ClientChannel } from './client-channel.js';

/** The name that subscribes to every event for which a service has no other handler. @internal */
export const OTHER_EVENTS = '*';

/** A channel to a broker. @internal */
export interface Publisher extends ClientChannel {
  /** Whether an event that has just been confirmed has a subscription. Rejects if the broker will not say. */
  isSubscribed?(event: string): Promise<boolean>;
  /** Takes what the broker's side has to say that fails no call. */
  onWarning?(warning: Error): void;
}
