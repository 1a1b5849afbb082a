import { asSent } from '../as-sent.js';
import type { Finding, Report } from '../report.js';
import { presenceOf, type Rule } from '../rule.js';
import { formatPath } from '../validation-error.js';
import { oneOf } from '../values.js';

/** A branch, and the first thing that it found wrong. */
interface Miss {
  branch: Rule;
  finding: Finding;
}

/** Takes the first branch that fits. */
export function unionRule(branches: Rule[]): Rule {
  if (branches.length === 0) throw new TypeError('Union needs at least one schema.');
  if (branches.length === 1) return branches[0];
  return {
    check(value, report) {
      const misses: Miss[] = [];
      for (const branch of branches) {
        const trial = report.trial();
        const converted = branch.check(asSent(branch, value, trial), trial);
        if (trial.count === 0) return converted;
        misses.push({ branch, finding: trial.findings[0] });
      }
      return explain(misses, value, report);
    },
    takesAsIs: () => true,
    describe: (definitions) => ({ anyOf: branches.map((branch) => branch.describe(definitions)) }),
    presence: () => branches.map(presenceOf).find((presence) => presence !== 'required') ?? 'required',
  };
}

/** Reports the issues of the branch that the caller meant. If that is unclear, it lists the choices. */
function explain(misses: Miss[], value: unknown, report: Report): unknown {
  const near = misses.filter(({ finding }) => !isWrongKind(finding) && !isWrongTag(finding));
  if (near.length === 0) return listChoices(misses.map(({ finding }) => finding), value, report);

  const depth = Math.max(...near.map(({ finding }) => finding.path.length));
  const nearest = near.filter(({ finding }) => finding.path.length === depth);
  // The trial stopped at one issue; a second run finds the rest.
  const [{ branch }] = nearest;
  if (nearest.length === 1 && !report.isTrial) return branch.check(asSent(branch, value, report), report);
  const reasons = new Set(nearest.map(({ finding }) => `${formatPath(finding.path)} ${finding.message}`.trim()));
  // Reasons from further down may be lists themselves, which would double in length at every level.
  if (reasons.size === 1 || depth > 1 || [...reasons].some((reason) => reason.includes(NONE_FITS))) {
    return report.add(nearest[0].finding);
  }
  return report.fail(`${NONE_FITS}: ${[...reasons].join(', or ')}`);
}

const NONE_FITS = 'must fit one of its forms';

const isWrongKind = ({ expected, path }: Finding) => expected !== undefined && path.length === 0;
const isWrongTag = ({ isLiteral, path }: Finding) => isLiteral === true && path.length === 1;

function listChoices(findings: Finding[], value: unknown, report: Report): undefined {
  const choices = (some: Finding[]) => oneOf([...new Set(some.map(({ expected }) => expected!))]);
  const tag = findings.find(isWrongTag);
  if (!tag) return report.mismatch(choices(findings), value, findings.every(({ isLiteral }) => isLiteral));
  const expected = choices(findings.filter(({ path }) => path[0] === tag.path[0]));
  return report.add({ path: tag.path, message: `must be ${expected}`, expected, isLiteral: true });
}
