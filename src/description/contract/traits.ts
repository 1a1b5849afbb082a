import type { FilterDescription, SignalDescription } from '../../protocol/description.js';
import { canonical } from '../canonical.js';
import { credentialInWords } from '../credentials.js';
import { breaks, type Change, note } from './change.js';

type Handled = Pick<SignalDescription, 'x-policy' | 'x-once'>;

/** The changes that a signal and a subscription can both have, apart from those to their data. */
export function* handlingChanges(path: string, was: Handled, is: Handled): Generator<Change> {
  yield* policyChanges(path, was['x-policy'], is['x-policy']);
  if (was['x-once'] && !is['x-once']) yield breaks(path, 'no longer runs only once when it is repeated');
  if (!was['x-once'] && is['x-once']) yield note(path, 'now runs only once when it is repeated');
}

const titleOf = ({ kind, name }: FilterDescription): string => `the ${kind ?? 'filter'} ${name}`;

/** Two guards may share a name, so each is paired once, and with its equal if it has one. */
function* policyChanges(path: string, before: FilterDescription[] = [], after: FilterDescription[] = []) {
  const unpaired = [...before];
  const pair = (is: FilterDescription, isClose: (was: FilterDescription) => boolean) => {
    const place = unpaired.findIndex((was) => was.name === is.name && isClose(was));
    return place < 0 ? undefined : unpaired.splice(place, 1)[0];
  };
  for (const is of after.filter((each) => !pair(each, (was) => checkChanges(path, was, each).length === 0))) {
    const was = pair(is, () => true);
    yield* was ? checkChanges(path, was, is) : [breaks(path, `must now pass ${titleOf(is)}`)];
  }
  for (const was of unpaired) yield note(path, `no longer has to pass ${titleOf(was)}`);
}

function checkChanges(path: string, was: FilterDescription, is: FilterDescription): Change[] {
  // A filter says neither what it reads nor how it refuses, so there is nothing to compare.
  if (was.kind !== is.kind) return [note(path, `has ${titleOf(is)} in place of the ${was.kind ?? 'filter'}`)];
  const [read, reads] = [was, is].map((check) => credentialInWords(check.reads) || 'nothing that it names');
  return [
    read !== reads && `reads ${reads} in place of ${read}`,
    was.refusal !== is.refusal && `refuses as ${is.refusal} in place of ${was.refusal}`,
  ].flatMap((change) => (change ? breaks(path, `has ${titleOf(is)}, which now ${change}`) : []));
}

/** The changes to how a signal is declared. */
export function* traitChanges(was: SignalDescription, is: SignalDescription): Generator<Change> {
  const { name } = is;
  const differs = (...keys: (keyof SignalDescription)[]): boolean => (
    keys.some((key) => canonical(was[key] || null) !== canonical(is[key] || null))
  );
  if (differs('x-stream')) yield breaks(name, is['x-stream'] ? 'now streams' : 'no longer streams');
  if (differs('x-idempotent')) {
    yield is['x-idempotent'] ? note(name, 'is now idempotent') : breaks(name, 'is no longer idempotent');
  }
  if (differs('x-cursor')) {
    yield is['x-cursor'] ? note(name, 'can now be resumed') : breaks(name, 'can no longer be resumed');
  }
  if (differs('x-pattern')) {
    yield was['x-pattern'] ? breaks(name, 'no longer has the same pattern') : note(name, 'now has a pattern');
  }
  if (differs('deprecated')) yield note(name, is.deprecated ? 'is now deprecated' : 'is no longer deprecated');
  if (differs('x-concurrency')) yield note(name, 'has another concurrency limit');
  if (differs('summary', 'description', 'examples')) yield note(name, 'has new wording or examples');
}
