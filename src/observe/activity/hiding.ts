import { type Excerpt, HIDDEN, type Span } from '../../../docs-gen/activity/spans.js';
import type { RawSpan } from '../recorder.js';
import { WHOLE } from './secret-fields.js';

/** A name is a secret's if it has one of these anywhere in it. The short `TELLING_WORDS` count only as whole words. */
const TELLING = new RegExp([
  'pass(word|wd|phrase|code)', 'secret', 'token', 'authorization', 'cookie', 'credential', 'sessionid', 'cardnumber',
  '(api|access|private|signing)key',
].join('|'));
const TELLING_WORDS = new Set(['pass', 'pwd', 'pin', 'otp', 'jwt', 'cvv', 'cvc', 'auth', 'sid']);

/** Patterns that find a credential in any text. The first group matches what comes before it, which is kept. */
const LOOKS = [
  /(\bBearer )[\w.~+/=-]{6,}/g,
  /(^Basic )[A-Za-z\d+/]{8,}=*$/g,
  /()\beyJ[\w-]{8,}\.[\w.-]*/g,
  /(:\/\/[^\s/:@]*:)[^\s/@]+(?=@)/g,
  /([?&][\w-]*(?:token|key|secret|password|signature)=)[^\s&#]+/gi,
  /(-----BEGIN [A-Z ]*PRIVATE KEY-----)[^]*/g,
];

/** A shorter secret is hidden where it belongs, but is not looked for elsewhere: it would match by chance. */
const SHORTEST = { secret: 4, cookie: 8 };

function tellsOfSecret(name: string): boolean {
  const words = name.replace(/([a-z\d])([A-Z])/g, '$1 $2').toLowerCase().split(/[^a-z]+/);
  return TELLING.test(words.join('')) || words.some((word) => TELLING_WORDS.has(word));
}

/**
 * A trace's spans as a page may see them. `marked` are the names that its signals' descriptions call secret. A secret's
 * value is hidden wherever else in the trace it turns up, as under another name or in an error's message.
 */
export function withoutSecrets(spans: RawSpan[], marked: Set<string>): Span[] {
  const cookies = spans.flatMap((span) => span.cookies ?? []);
  const values = new Set(cookies.filter(({ length }) => length >= SHORTEST.cookie));
  const hide = (value: unknown): string => {
    mapText(value, (text) => {
      // The scheme of an `Authorization` header is no part of the token.
      const secret = text.replace(/^(Bearer|Basic) +/i, '');
      if (secret.length >= SHORTEST.secret) values.add(secret);
      return text;
    });
    return HIDDEN;
  };
  const hideFields = (value: unknown): unknown => mapMembers(value, (member, name) => {
    const isSecret = name !== undefined && member != null && typeof member !== 'boolean'
      && (marked.has(name) || tellsOfSecret(name) || (name === 'session' && typeof member === 'string'));
    return isSecret ? hide(member) : hideFields(member);
  });
  const hideIn = (excerpt: Excerpt | undefined, whole: string): Excerpt | undefined =>
    excerpt && { ...excerpt, value: marked.has(whole) ? hide(excerpt.value) : hideFields(excerpt.value) };

  const contents = spans.map(({ data, result, items, meta, error }) => ({
    data: hideIn(data, WHOLE.data),
    result: hideIn(result, WHOLE.result),
    items: items && { ...items, first: items.first.map((value) => hideIn({ value }, WHOLE.result)!.value) },
    // Middleware may take any key of `meta` for a credential, so no value is shown.
    meta: mapMembers(hideFields(meta), () => HIDDEN),
    error: hideFields(error),
  }));

  const longestFirst = [...values].sort((a, b) => b.length - a.length);
  const scrub = (text: string): string => LOOKS.reduce(
    (rest, look) => rest.replace(look, `$1${HIDDEN}`),
    longestFirst.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text),
  );
  return spans.map(({ cookies: _cookies, ...span }, at) => ({ ...span, ...mapText(contents[at], scrub) as object }));
}

/** Copies an object or an array with each member changed. Any other value stays. */
function mapMembers(value: unknown, change: (member: unknown, name?: string) => unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => change(item));
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, change(member, name)]));
}

function mapText(value: unknown, change: (text: string) => string): unknown {
  return typeof value === 'string' ? change(value) : mapMembers(value, (member) => mapText(member, change));
}
