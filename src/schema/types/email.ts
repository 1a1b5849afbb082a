import { describeConversions } from '../conversions.js';
import { FLAG, type CommonOptions, type OptionTable } from '../options.js';
import type { Rule } from '../rule.js';

/** The options of `Email`. */
export interface EmailOptions extends CommonOptions<string> {
  /** Trim the address and put it in lower case. Default: true. */
  normalize?: boolean;
}

export const EMAIL_OPTIONS: OptionTable = { normalize: FLAG };

/** The longest address that SMTP carries. */
const LONGEST = 254;
const WORD = "[\\w!#$%&'*+/=?^`{|}~-]+";
const LABEL = '[a-zA-Z\\d]+(?:-+[a-zA-Z\\d]+)*';
const ADDRESS = new RegExp(`^${WORD}(?:\\.${WORD})*@${LABEL}(?:\\.${LABEL})+$`);

export function emailRule({ normalize = true }: EmailOptions): Rule {
  return {
    check(value, report) {
      if (typeof value === 'string') {
        const address = normalize ? value.trim() : value;
        if (address.length <= LONGEST && ADDRESS.test(address)) return normalize ? address.toLowerCase() : address;
      }
      return report.mismatch('an email address', value);
    },
    describe: (definitions) => ({
      type: 'string',
      format: 'email',
      maxLength: LONGEST,
      ...describeConversions(definitions, { trim: normalize, lower: normalize }),
    }),
  };
}
