import { UNFIT_FOR_NAME } from '../json-schema/definitions.js';
import type { Outcome, Report } from '../report.js';
import { presenceOf, type Rule } from '../rule.js';
import { remember, show } from '../values.js';

/** Far more than a message may nest, and far less than the stack holds. It also ends a circular value. */
const DEEPEST = 500;

/** Gives a type an entry of its own in the documentation. */
export function namedRule(name: string, target: Rule): Rule {
  if (typeof name !== 'string' || name === '' || name.search(UNFIT_FOR_NAME) >= 0) {
    throw new TypeError(`Named takes a name made of letters, digits, "_", "." and "-", not ${show(name)}.`);
  }
  const rule: Rule = { ...target, describe: (definitions) => definitions.define(rule, target, name) };
  return rule;
}

/** Stands for a rule that does not exist yet. `resolve` gives the same one each time. */
export function lazyRule(resolve: () => Rule): Rule {
  return {
    check(value, report) {
      const { recursion } = report;
      if (recursion.depth >= DEEPEST) return report.fail(`must not be nested more than ${DEEPEST} levels deep`);
      recursion.depth++;
      const converted = report.isTrial && typeof value === 'object' && value !== null
        ? checkOnce(resolve(), value, report)
        : resolve().check(value, report);
      recursion.depth--;
      return converted;
    },
    describe: (definitions) => definitions.define(resolve, resolve()),
    takesAsIs: (instance) => resolve().takesAsIs?.(instance) ?? false,
    presence: () => presenceOf(resolve()),
    shape: () => resolve().shape?.(),
    keys: () => resolve().keys?.(),
  };
}

/** Every branch of a recursive union descends into the same children. Unless remembered, that doubles per level. */
function checkOnce(rule: Rule, value: object, trial: Report): unknown {
  const known = remember(trial.recursion.outcomes, rule, () => new Map<object, Outcome>());
  const outcome = known.get(value);
  if (outcome) return outcome.finding ? trial.add(outcome.finding) : outcome.value;
  const converted = rule.check(value, trial);
  known.set(value, { value: converted, finding: trial.findings[0] });
  return converted;
}
