/** The headers of a dead letter, or on SQS its attributes. */
export const REASON = 'signalyard-reason';
export const ATTEMPTS = 'signalyard-attempts';
/** Carries the id that a broker gave to an event whose body has none, from one copy of it to the next. */
export const EVENT_ID = 'signalyard-id';

/** A service's dead letters, as an operator works on them. */
export interface DeadLetters {
  /** Each letter that is there now, once. One that comes meanwhile, as a replayed one may, is not among them. */
  read(): AsyncIterable<DeadLetter>;
  /** Leaves the letters that were not removed as they were. */
  close(): Promise<void>;
}

export interface DeadLetter {
  readonly body: Uint8Array | string;
  /** The event's id, unless its body has one. */
  readonly id: string | undefined;
  header(name: string): string | undefined;
  /** Resolves once a copy is safe in the service's inbox, with all its attempts ahead of it. */
  copyToInbox(): Promise<void>;
  remove(): Promise<void>;
}

export function noInbox(service: string): Error {
  return new Error(`${service} has no inbox there. It gets one when it listens and subscribes to an event`);
}
