import { meaningOf } from '../canonical.js';
import type { Change } from './change.js';
import { findGaps } from './gaps.js';
import type { Gap, Party } from './gaps.js';

type Wording = Partial<Record<Gap['kind'], (what?: string) => string>>;

const undecided = (what?: string): string => `cannot be shown to be safe, given ${what}`;

const INPUT_NARROWED: Wording = {
  value: (what) => `no longer accepts ${what}`,
  absent: () => 'is now required',
  extra: () => 'was removed, and is now refused',
  unchecked: () => 'is now checked, where the object used to let it through',
  undecided,
};
const INPUT_WIDENED: Wording = {
  value: (what) => `now accepts ${what}`,
  absent: () => 'is no longer required',
  extra: () => 'was added',
  unchecked: () => 'is no longer listed',
};
const OUTPUT_WIDENED: Wording = {
  value: (what) => `may now be ${what}`,
  absent: () => 'may now be missing',
  dropped: () => 'was removed',
  undecided,
};
const OUTPUT_NARROWED: Wording = {
  value: (what) => `is now never ${what}`,
  absent: () => 'is now always there',
  dropped: () => 'was added',
};

/** The changes to something that callers send: all that was accepted must still be. */
export function inputChanges(path: string, before: Party, after: Party): Change[] {
  if (meaningOf(...before) === meaningOf(...after)) return [];
  return combine(
    path,
    worded(findGaps(before, after, 'validator'), INPUT_NARROWED, path, true),
    worded(findGaps(after, before, 'validator'), INPUT_WIDENED, path, false),
  );
}

/** The changes to something that callers receive: it must hold nothing that they were not told to expect. */
export function outputChanges(path: string, before: Party, after: Party): Change[] {
  if (meaningOf(...before) === meaningOf(...after)) return [];
  return combine(
    path,
    worded(findGaps(after, before, 'reader'), OUTPUT_WIDENED, path, true),
    worded(findGaps(before, after, 'reader'), OUTPUT_NARROWED, path, false),
  );
}

function worded(gaps: Gap[], wording: Wording, path: string, breaking: boolean): Change[] {
  const changes = gaps.flatMap(({ kind, what, path: inner }) => {
    const reason = wording[kind]?.(what);
    return reason ? [{ breaking, path: path + inner, reason }] : [];
  });
  return [...new Map(changes.map((change) => [`${change.path}\n${change.reason}`, change])).values()];
}

function combine(path: string, breaking: Change[], harmless: Change[]): Change[] {
  const broken = new Set(breaking.map((change) => change.path));
  const changes = [...breaking, ...harmless.filter((change) => !broken.has(change.path))];
  return changes.length > 0 ? changes : [{ breaking: false, path, reason: 'has new wording, examples or defaults' }];
}
