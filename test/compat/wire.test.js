import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { buildRelease } from '../../scripts/release.js';
import { ROOT, startNode } from '../support/processes.js';
import { CASES, CHANNELS } from './cases.js';

const [released, today] = [buildRelease('javascript'), ROOT]
  .map((folder) => pathToFileURL(join(folder, 'dist/src/index.js')).href);
const PAIRS = {
  "the released client, today's server": { client: released, server: today },
  "today's client, the released server": { client: today, server: released },
};
const outcomes = {};
const teardowns = [];

/** Starts one of the programs, and resolves to the message that it sends. */
async function messageOf(program, ...args) {
  const { child, exited, output } = startNode({ teardown: (stop) => teardowns.push(stop) },
    [`test/compat/${program}`, ...args], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const [message] = await Promise.race([once(child, 'message'), exited.then(() => [])]);
  if (!message) throw new Error(`${program} ended early with ${args[0]}:\n${output.stderr}`);
  return message;
}

test.before(() => Promise.all(Object.entries(PAIRS).map(async ([pair, { client, server }]) => {
  outcomes[pair] = await messageOf('client.js', client, JSON.stringify(await messageOf('server.js', server)));
})));
test.after.always(() => teardowns.forEach((stop) => stop()));

for (const pair of Object.keys(PAIRS)) {
  for (const title of Object.keys(CASES)) {
    test(`${pair}: ${title}`, (t) => t.deepEqual(
      outcomes[pair].filter((each) => each.title === title).map(({ channel, outcome }) => `${channel} ${outcome}`),
      CHANNELS.map((channel) => `${channel} passed`),
    ));
  }
}
