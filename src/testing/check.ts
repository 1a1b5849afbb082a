import assert from 'node:assert/strict';
import { type Handle, type Service, ServiceError, type Services } from '../index.js';
import type { Resources } from './resources.js';
import type { Witness } from './specimen.js';

/** What a channel pair may lack. */
export type Ability =
  /** Progress and stream items arrive before the answer. */
  | 'pushes'
  /** An abort reaches the handler before its deadline does. */
  | 'cancellation'
  /** Closing the client aborts the handlers of its calls. */
  | 'disconnection'
  /** A call to a server that has closed fails promptly. */
  | 'unavailability'
  /** Once both ends are closed, nothing that they started keeps the process alive. */
  | 'cleanup'
  | 'events';

/** What a check works with: a server that hosts the specimen, and a client connected to it by the pair. */
export interface Bench {
  server: Service;
  services: Services;
  /** The name that the specimen is hosted under, which is different for each check. */
  name: string;
  specimen: Handle;
  witness: Witness;
  resources: Resources;
}

/** One behaviour that every channel pair must show. */
export interface Check {
  title: string;
  needs?: Ability;
  run(bench: Bench): Promise<void>;
}

/** Kept small, so that every broker can carry a message of this size. */
export const MESSAGE_BYTES = 100_000;

/** Asserts that `call` fails with a `ServiceError` of this type, and returns it. */
export async function failure(call: Promise<unknown>, type: string): Promise<ServiceError> {
  const error = await call.then(
    (result) => assert.fail(`Expected ${type}, got ${JSON.stringify(result)}`),
    (thrown) => thrown,
  );
  assert.ok(error instanceof ServiceError, `Expected a ServiceError, got ${error}`);
  assert.equal(error.type, type, `Expected ${type}, got ${error.type}: ${error.message}`);
  return error;
}

export async function collect(items: AsyncIterable<unknown>, into: unknown[] = []): Promise<unknown[]> {
  for await (const item of items) into.push(item);
  return into;
}
