import test from 'ava';
import { freePorts } from './ports.js';
import { startNode } from './processes.js';

// With this many, ports that were only drawn at random would all but surely meet.
const COUNT = 400;

test('test files that run side by side are never given the same port', async (t) => {
  const ours = await freePorts(COUNT);
  const script = `import { freePorts } from '${new URL('ports.js', import.meta.url)}';
    console.log(JSON.stringify(await freePorts(${COUNT})));`;
  const { exited, output } = startNode(t, ['--input-type=module', '--eval', script]);
  t.is(await exited, 0);
  t.is(new Set([...ours, ...JSON.parse(output.stdout)]).size, 2 * COUNT);
});
