import type { SignalDescription } from '../../protocol/description.js';
import { breaks, type Change, note } from './change.js';

type Optional = Pick<SignalDescription, 'x-optional'>;

/** The change to whether data may be left out. `takesEmpty`: no data now stands for `{}`, which is valid. */
export function absenceChanges(path: string, was: Optional, is: Optional, takesEmpty: boolean): Change[] {
  if (was['x-optional'] && !is['x-optional'] && !takesEmpty) return [breaks(path, 'is now required')];
  return !was['x-optional'] && is['x-optional'] ? [note(path, 'is no longer required')] : [];
}

/** Old name to new, for the params of a method whose callers never sent their names. */
export function renamesOf(was: SignalDescription, is: SignalDescription): Map<string, string> {
  if (was.paramStructure !== 'by-position' || was['x-whole'] || is['x-whole']) return new Map();
  const lacks = ({ params }: SignalDescription, name: string) => !params.some((param) => param.name === name);
  return new Map(was.params.flatMap(({ name }, place) => {
    const now = is.params[place]?.name;
    return now !== undefined && lacks(is, name) && lacks(was, now) ? [[name, now]] : [];
  }));
}

export function renamed(signal: SignalDescription, names: Map<string, string>): SignalDescription {
  return { ...signal, params: signal.params.map((param) => ({ ...param, name: names.get(param.name) ?? param.name })) };
}

/** The changes to how params are sent. `isByName`: callers used names wherever they could. */
export function* positionChanges(was: SignalDescription, is: SignalDescription, isByName: boolean): Generator<Change> {
  if (was['x-whole'] || is['x-whole']) return;
  const [offered, after] = [was.paramStructure ?? 'either', is.paramStructure ?? 'either'];
  const before = isByName && offered === 'either' ? 'by-name' : offered;
  if (after !== 'either' && after !== before) yield breaks(is.name, `now takes its params only ${after}`);
  if (before === 'by-name' || after === 'by-name') return;
  for (const [place, { name }] of was.params.entries()) {
    const now = is.params.findIndex((param) => param.name === name);
    if (now >= 0 && now !== place) {
      yield breaks(`${is.name} data.${name}`, `moved from place ${place + 1} to ${now + 1}, for callers by position`);
    }
  }
}
