import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { OnceClaim, OnceStore } from '../index.js';

const LONG = 600_000;
const PATIENCE = 20_000;
const CLAIMED = { state: 'claimed' };
const RUNNING = { state: 'running', fingerprint: 'first' };
const done = (answer: string) => ({ state: 'done', fingerprint: 'first', answer });

/** `claim` makes a new run's claim on the check's own key. */
type StoreCheck = (store: OnceStore, claim: (changes?: Partial<OnceClaim>) => OnceClaim) => Promise<void>;

const CHECKS: Record<string, StoreCheck> = {
  async 'of many claims at once, exactly one gets the key'(store, claim) {
    const records = await Promise.all(Array.from({ length: 20 }, () => store.claim(claim())));
    assert.deepEqual(records.filter(({ state }) => state === 'claimed'), [CLAIMED]);
    assert.deepEqual(records.filter(({ state }) => state !== 'claimed'), Array(19).fill(RUNNING));
    assert.deepEqual(await store.claim(claim({ key: newKey() })), CLAIMED);
  },

  async 'a later claim is given the first fingerprint, and the answer to the letter'(store, claim) {
    const [first, answer] = [claim(), JSON.stringify([`'; -- \\ $1 \0 \ud800 煎茶 🍵`, 'x'.repeat(100_000)])];
    await store.claim(first);
    assert.deepEqual(await store.claim(claim({ fingerprint: 'other' })), RUNNING);
    await store.complete(first, answer, LONG);
    for (const isRepeat of [false, true]) {
      assert.deepEqual(await store.claim(claim({ fingerprint: 'other', isRepeat })), done(answer));
    }
  },

  async 'a released key is free, for a repeat with other data too'(store, claim) {
    const first = claim();
    await store.claim(first);
    await store.release(first);
    assert.deepEqual(await store.claim(claim({ isRepeat: true, fingerprint: 'other' })), CLAIMED);
  },

  async 'when a lease ends the key is free, and its former owner cannot touch the new claim'(store, claim) {
    const [first, second] = [claim({ lease: 20.5 }), claim()];
    await store.claim(first);
    await claimSoon(store, second);
    await store.renew(first);
    await store.release(first);
    await store.complete(first, 'late', LONG);
    await sleep(50);
    assert.deepEqual(await store.claim(claim()), RUNNING);
    await store.complete(second, 'second', LONG);
    await store.complete(first, 'late', LONG);
    assert.deepEqual(await store.claim(claim()), done('second'));
  },

  async 'a renewal starts the lease again'(store, claim) {
    const first = claim();
    await store.claim(first);
    await store.renew({ ...first, lease: 1 });
    await claimSoon(store, claim());
  },

  async 'an answer that comes after its lease is kept, if no other run has the key'(store, claim) {
    const [late, released] = [claim({ lease: 1 }), claim({ key: newKey() })];
    for (const each of [late, released]) await store.claim(each);
    await store.release(released);
    await sleep(20);
    for (const each of [late, released]) {
      await store.complete(each, 'late', LONG);
      assert.deepEqual(await store.claim(claim({ key: each.key })), done('late'));
    }
  },

  async 'a late renewal or release leaves the answer as it is'(store, claim) {
    const first = claim();
    await store.claim(first);
    await store.complete(first, 'kept', LONG);
    await store.renew({ ...first, lease: 1 });
    await store.release(first);
    await sleep(20);
    assert.deepEqual(await store.claim(claim()), done('kept'));
  },

  async 'an answer is forgotten after its time'(store, claim) {
    const first = claim();
    await store.claim(first);
    await store.complete(first, 'brief', 20.5);
    await claimSoon(store, claim({ fingerprint: 'other' }));
    assert.deepEqual(await store.claim(claim()), { state: 'running', fingerprint: 'other' });
  },
};

/** The tests that every store of `once` calls must pass, for any test runner. Each uses keys of its own. */
export function storeConformance(
  open: () => OnceStore | Promise<OnceStore>,
): { title: string; run(): Promise<void> }[] {
  if (typeof open !== 'function') throw new TypeError('storeConformance takes a function that gives the store');
  return Object.entries(CHECKS).map(([title, check]) => ({
    title,
    async run() {
      const usual = { key: newKey(), fingerprint: 'first', lease: LONG, isRepeat: false };
      await check(await open(), (changes) => ({ ...usual, owner: randomUUID(), ...changes }));
    },
  }));
}

function newKey(): string {
  return randomBytes(32).toString('base64url');
}

async function claimSoon(store: OnceStore, claim: OnceClaim): Promise<void> {
  for (const end = Date.now() + PATIENCE; (await store.claim(claim)).state !== 'claimed'; await sleep(10)) {
    assert.ok(Date.now() < end, 'The key never became free');
  }
}
