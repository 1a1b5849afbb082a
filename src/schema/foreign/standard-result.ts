import { hasToJson } from '../as-sent.js';
import { isPlainObject, setOwn } from '../values.js';
import type { StandardResult, StandardSchema } from './standard-schema.js';

type Verdict = StandardResult<unknown>;
type Members = Record<string, unknown>;

/** As deep as a message may be, with room to spare. */
const DEEPEST = 500;

/**
 * Has another library's schema check a result by what it serialises to. Where the schema turns down the serialised
 * form of an instance, it may want the instance itself, as `z.instanceof` does, and gets a second look at that.
 */
export function validateResult(standard: StandardSchema['~standard'], value: unknown): Verdict | Promise<Verdict> {
  const instances = new Map<string, object>();
  const sent = serialise(value, (path, instance) => (instances.set(JSON.stringify(path), instance), true));
  if (instances.size === 0) return standard.validate(value);

  const withInstances = (first: Verdict, wanted: (place: string) => boolean): Verdict | Promise<Verdict> => {
    const places = [...instances.keys()].filter(wanted);
    if (places.length === 0) return first;
    const kept = new Set(places.map((place) => instances.get(place)));
    const second = standard.validate(serialise(value, (_path, instance) => !kept.has(instance)));
    return after(second, (verdict) => {
      if (verdict.issues) return first;
      const isTakenApart = (place: string) => hasFieldsOf(memberAt(verdict.value, place), instances.get(place)!);
      return places.some(isTakenApart) ? first : verdict;
    });
  };
  return after(standard.validate(sent), (first) => {
    if (!first.issues) return first;
    const refused = first.issues.map(({ path }) => (
      JSON.stringify(Array.from(path ?? [], (step) => String(typeof step === 'object' ? step.key : step)))));
    const exactly = new Set(refused);
    // A union reports at its own place, whichever member of a branch was at fault.
    return after(withInstances(first, (place) => exactly.has(place)), (second) => (
      second.issues ? withInstances(first, () => true) : second));
  });
}

function after(verdict: Verdict | Promise<Verdict>, next: (verdict: Verdict) => Verdict | Promise<Verdict>) {
  return verdict instanceof Promise ? verdict.then(next) : next(verdict);
}

/**
 * The value with the instances that `replaces` agrees to serialised. Dates stay, and what is unchanged is shared.
 * Each object is walked once, since rows may point back at each other in fields that the schema drops.
 */
function serialise(root: unknown, replaces: (path: string[], instance: object) => boolean): unknown {
  const path: string[] = [];
  const results = new Map<unknown, () => unknown>();
  const walk = (value: unknown): unknown => {
    const isInstance = hasToJson(value) && !(value instanceof Date);
    if (isInstance && !replaces(path, value)) return value;
    if (results.has(value)) return results.get(value)!();
    const members = (isInstance ? value.toJSON(path.at(-1) ?? '') : value) as Members;
    const isContainer = Array.isArray(members) || Object.prototype.toString.call(members) === '[object Object]';
    if (!isContainer || path.length > DEEPEST) return members;

    let copy: Members | undefined;
    const copied = (): Members => (copy ??= shallowCopy(members));
    // A member that points back here gets the copy, which is complete by the time that the schema reads it.
    results.set(value, copied);
    for (const key of Object.keys(members)) {
      if (typeof members[key] !== 'object') continue;
      path.push(key);
      const member = walk(members[key]);
      path.pop();
      if (member !== members[key]) setOwn(copied(), key, member);
    }
    results.set(value, () => copy ?? members);
    return copy ?? members;
  };
  return walk(root);
}

function shallowCopy(members: Members): Members {
  if (Array.isArray(members)) return [...members] as unknown as Members;
  return Object.setPrototypeOf({ ...members }, Object.getPrototypeOf(members));
}

function memberAt(value: unknown, place: string): unknown {
  return (JSON.parse(place) as string[]).reduce((parent, key) => (parent as Members | undefined)?.[key], value);
}

/** Whether a schema has copied fields out of `instance` that its `toJSON` leaves out or changes. */
function hasFieldsOf(output: unknown, instance: object): boolean {
  if (output === instance || !isPlainObject(output)) return false;
  const shown = Object((instance as { toJSON(): unknown }).toJSON()) as Members;
  const differs = (key: string) => JSON.stringify(output[key]) !== JSON.stringify(shown[key]);
  return Object.keys(output).some((key) => key in instance && differs(key));
}
