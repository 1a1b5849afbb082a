// Runs the cases in the second argument with the package that the first names, and sends the parent their outcomes.
import { rejects } from 'node:assert';
import { inspect } from 'node:util';
import { until } from '../support/waiting.js';
import { CASES } from './cases.js';

const signalyard = await import(process.argv[2]);

async function run({ title, channel, url }) {
  const reported = [];
  // A retry would hide a link that had broken.
  const services = signalyard.Services({ name: 'caller', retry: false, onError: (error) => reported.push(error) });
  try {
    const subject = services.connect('subject', url);
    // On a busy machine the first dial may time out, while both sides load the channel's code.
    await until(() => rejects(subject.absent(), { type: 'unknown_signal' }).then(() => true), 60_000);
    await CASES[title].call(subject, { services, signalyard });
    if (reported.length > 0) throw reported[0];
    return { title, channel, outcome: 'passed' };
  } catch (error) {
    return { title, channel, outcome: inspect(error) };
  } finally {
    await services.close();
  }
}

process.once('disconnect', () => process.exit()).send(await Promise.all(JSON.parse(process.argv[3]).map(run)));
