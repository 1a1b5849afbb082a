import test from 'ava';
import { conformance } from 'signalyard/testing';

/** More checks at once than this would spend their deadlines waiting for each other on a busy machine. */
const LANES = 8;

/** Declares the conformance suite's tests for one channel pair. `declare` may be `test.serial`. */
export function conforms(name, pair, declare = test) {
  const lanes = Array(LANES).fill(Promise.resolve());
  const inTurn = (run) => {
    const running = lanes.shift().then(run);
    lanes.push(running.catch(() => {}));
    return running;
  };
  for (const { title, skip, run } of conformance(pair)) {
    if (skip) test.skip(`${name}: ${title} (${skip})`, () => {});
    else declare(`${name}: ${title}`, (t) => t.notThrowsAsync(inTurn(run)));
  }
}
