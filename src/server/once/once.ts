import { detailOf, ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { markHandled, pause } from '../../runtime/tick.js';
import type { Filter } from '../access/filter.js';
import type { Invocation } from '../running/invocation.js';
import { attempt, type Proceed, type Step } from '../running/step.js';
import { assertSameData, encodeAnswer, type Ending, replayAnswer, withinLimits } from './answers.js';
import { callerOf, CredentialWatch, digest, givenKey, OnceKey } from './keys.js';
import type { OnceOptions } from './options.js';
import type { OnceClaim, OnceRecord, OnceStore } from './store.js';

/** A signal's options, over its server's, over the defaults. @internal */
export type OnceSettings = OnceOptions & Required<Pick<OnceOptions, 'store' | 'keep' | 'lease'>>;

/** Milliseconds between a repeat's looks at a key that is running. The pause doubles. */
const FIRST_POLL = 5;
const LONGEST_POLL = 200;

/** Before the checks: starts noting which credentials they read. @internal */
export const watchCredentials: Step = {
  explained: [],
  before: (next) => (data, invocation, outcome, grants) => {
    if (!invocation.once) invocation.credentialWatch = invocation.credentials ??= new CredentialWatch();
    next(data, invocation, outcome, grants);
  },
};

/** After the checks, while the data is still as it was sent: works out the call's key. @internal */
export function findKey(options: OnceOptions, filters: Filter[]): Step {
  const reads = filters.flatMap((filter) => filter.reads);
  const keyOf = (data: unknown, invocation: Invocation): OnceKey | undefined => {
    invocation.credentialWatch = undefined;
    // Middleware has called `next` again, and the first run may still be deriving keys.
    if (invocation.once) return Object.assign(invocation.once, { fingerprint: digest(data) });
    const given = givenKey(invocation);
    if (given === undefined) return undefined;
    const fields = reads.map((name) => (isRecord(data) ? data[name] : undefined));
    const caller = callerOf(invocation, invocation.credentials!, fields, options);
    return new OnceKey(digest([invocation.method, invocation.event?.name, caller, given]), digest(data));
  };
  return {
    explained: [],
    before: (next) => (data, invocation, outcome, grants) => attempt(() => keyOf(data, invocation), (once) => {
      invocation.once = once;
      next(data, invocation, outcome, grants);
    }, outcome),
  };
}

/** Before the handler: claims the key, or answers as the call that has it did. @internal */
export function runOnce(settings: OnceSettings): Step {
  return {
    explained: [{ kind: 'once' }],
    before: (next) => (data, invocation, outcome) => {
      if (!invocation.once) return next(data, invocation, outcome);
      const run = () => endingOf(next, data, invocation);
      attempt(() => claimAndRun(settings, invocation, run), (result) => outcome.succeed(result), outcome);
    },
  };
}

/** Runs the rest of a call. Its caller will come back after a lost link, so that does not abort it. @internal */
export function endingOf(next: Proceed, data: unknown, invocation: Invocation): Promise<Ending> {
  const { once } = invocation;
  invocation.outlivesCaller = once !== undefined;
  invocation.heads = [];
  if (once) once.isRunning = true;
  return new Promise((resolve) => {
    const end = (ending: Ending): void => {
      if (once) once.isRunning = false;
      resolve(ending);
    };
    next(data, invocation, {
      succeed: (result) => end({ failed: false, result }),
      fail: (error) => end({ failed: true, error }),
    });
  });
}

/** Lets a repeat wait a little for the run that has its key. `looks` counts its earlier waits. @internal */
export async function awaitFirst(invocation: Invocation, looks: number): Promise<void> {
  invocation.runs++;
  await pause(Math.min(FIRST_POLL * 2 ** looks, LONGEST_POLL));
}

async function claimAndRun(settings: OnceSettings, invocation: Invocation, run: () => Promise<Ending>) {
  const { store, keep, lease } = settings;
  const { key, fingerprint } = invocation.once!;
  const { asked, peer, event, id } = invocation;
  // An event or a notification that was refused would be lost, since it has no caller to tell.
  const isRepeat = asked.repeat === true || (peer.redelivered === true && !event && id !== undefined);
  const claim = { key, fingerprint, owner: crypto.randomUUID(), lease, isRepeat };
  const record = await awaitTurn(store, claim, invocation);
  if (record.state === 'done') return replayAnswer(record, invocation);

  const renewing = setInterval(() => markHandled((async () => store.renew(claim))()), lease / 3).unref();
  invocation.onAbandoned(() => {
    clearInterval(renewing);
    markHandled((async () => store.release(claim))());
  });
  let answer: string | undefined;
  try {
    const ending = withinLimits(await run(), invocation);
    answer = encodeAnswer(ending, invocation);
    if (ending.failed) throw ending.error;
    return ending.result;
  } finally {
    const save = async () => (answer === undefined ? store.release(claim) : store.complete(claim, answer, keep));
    await save().catch(() => void keepTrying(save, lease, invocation));
    clearInterval(renewing);
  }
}

/** Resolves when the key is this call's, or has its answer. */
async function awaitTurn(store: OnceStore, claim: OnceClaim, invocation: Invocation): Promise<OnceRecord> {
  for (let looks = 0; ; looks++) {
    if (invocation.aborted) throw invocation.aborted;
    const record = await (async () => store.claim(claim))().catch((cause) => {
      invocation.report(new Error(`The store of once calls failed: ${detailOf(cause)}`, { cause }));
      throw new ServiceError('The store of once calls is unavailable', { type: 'unavailable' });
    });
    if (record.state === 'unknown') {
      const message = 'The first attempt was lost, and this server cannot tell whether it ran';
      throw new ServiceError(message, { type: 'unavailable' });
    }
    if (record.state !== 'running') return record;
    assertSameData(record.fingerprint, invocation);
    await awaitFirst(invocation, looks);
  }
}

/** The handler has run, so its caller is answered. Until the lease ends, there is still time to tell the store. */
async function keepTrying(save: () => Promise<unknown>, lease: number, invocation: Invocation): Promise<void> {
  for (let tries = 1; ; tries++) {
    await pause(lease / 10);
    try {
      return void await save();
    } catch (cause) {
      if (tries < 10) continue;
      const message = `The end of ${invocation.method} could not be stored, so a repeat would run it again`;
      return invocation.report(new Error(`${message}: ${detailOf(cause)}`, { cause }));
    }
  }
}
