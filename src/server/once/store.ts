/** One run of a handler that wants a key. */
export interface OnceClaim {
  /** Stands for the caller, the signal and the caller's key: 43 characters of base64url. */
  readonly key: string;
  /** Stands for the call's data. */
  readonly fingerprint: string;
  /** Names this run, so that one whose lease has ended cannot touch its successor's claim. */
  readonly owner: string;
  /** Milliseconds for which the claim holds unless it is renewed. */
  readonly lease: number;
  /** The caller has sent this call before, and does not know what became of it. */
  readonly isRepeat: boolean;
}

/** What a store knows of a key. */
export type OnceRecord =
  /** It was free, and is now this run's. */
  | { state: 'claimed' }
  | { state: 'running'; fingerprint: string }
  | { state: 'done'; fingerprint: string; answer: string }
  /** For a repeat: the store has no record, and would not have one if the call had run elsewhere. */
  | { state: 'unknown' };

/** Keeps the keys and answers of `once` calls. A method that cannot do its work rejects. */
export interface OnceStore {
  /** Takes the key if it is free or its lease has ended, in one atomic step. */
  claim(claim: OnceClaim): Promise<OnceRecord>;
  /** Starts the lease again, if the claim still holds. */
  renew(claim: OnceClaim): Promise<unknown>;
  /** Keeps `answer` for `keep` milliseconds, unless another run has the key by now. */
  complete(claim: OnceClaim, answer: string, keep: number): Promise<unknown>;
  /** Frees the key, if the claim still holds. */
  release(claim: OnceClaim): Promise<unknown>;
}
