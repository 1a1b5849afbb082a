/** One thing that search can find. */
export interface SearchEntry {
  kind: 'service' | 'signal' | 'type' | 'event' | 'guide' | 'route' | 'error' | 'field';
  name: string;
  /** What it is part of. */
  owner?: string;
  /** An error's number. */
  code?: number;
  text: string;
  href: string;
}

const KIND_WEIGHTS = { signal: 6, service: 6, type: 5, event: 4, guide: 3, route: 2, error: 1, field: 0 };

/** Typos are forgiven only in terms of this length or more, since in a shorter one they make another word. */
const SHORTEST_FORGIVEN = 4;

/** Case and accents make no difference. */
const folded = (text: string): string => text.normalize('NFKD').replace(/\p{Diacritic}/gu, '').toLowerCase();
const wordsIn = (text: string): string[] => text.split(/[^\p{L}\p{N}]+/u);

export const termsOf = (query: string): string[] => folded(query).split(/\s+/).filter(Boolean);

/** Whether `word` starts with `term`, but for one letter that is missing, extra, wrong, or swapped with the next. */
function nearlyStarts(word: string, term: string): boolean {
  let same = 0;
  while (same < term.length && word[same] === term[same]) same++;
  const goesOn = (inWord: number, inTerm: number): boolean => word.startsWith(term.slice(same + inTerm), same + inWord);
  const isSwapped = word[same] === term[same + 1] && word[same + 1] === term[same];
  return goesOn(1, 0) || goesOn(0, 1) || goesOn(1, 1) || (isSwapped && goesOn(2, 2));
}

function scorer(entry: SearchEntry): (term: string, forgiving: boolean) => number {
  const name = folded(entry.name);
  const words = wordsIn(folded(entry.name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')));
  const rest = folded(`${entry.owner ?? ''} ${entry.text}`);
  const code = String(entry.code ?? '');
  return (term, forgiving) => {
    if (name === term || name.endsWith(`.${term}`) || code === term || code === `-${term}`) return 40;
    if (words.some((word) => word.startsWith(term))) return 30;
    if (name.includes(term)) return 20;
    if (rest.includes(term) || code.includes(term)) return 5;
    if (!forgiving) return -Infinity;
    const isNear = (word: string): boolean => nearlyStarts(word, term);
    const near = [name, name.slice(name.indexOf('.') + 1), ...words].find(isNear);
    if (near) return Math.abs(near.length - term.length) <= 1 ? 20 : 10;
    return wordsIn(rest).some(isNear) ? 1 : -Infinity;
  };
}

/**
 * Prepares entries once, and returns a function that finds those holding every term of a query, best first.
 * A term that is nowhere to be found is taken to have a typo.
 */
export function searcher(entries: SearchEntry[]): (query: string) => SearchEntry[] {
  const prepared = entries.map((entry) => ({ entry, score: scorer(entry) }));
  const hasTypo = (term: string): boolean =>
    term.length >= SHORTEST_FORGIVEN && /\p{L}/u.test(term) && prepared.every(({ score }) => score(term, false) < 0);
  return (query) => {
    const terms = termsOf(query).map((term) => ({ term, forgiving: hasTypo(term) }));
    if (terms.length === 0) return entries.filter(({ kind }) => kind === 'signal');
    return prepared
      .map(({ entry, score }) => ({
        entry,
        total: terms.reduce((sum, { term, forgiving }) => sum + score(term, forgiving), KIND_WEIGHTS[entry.kind]),
      }))
      .filter(({ total }) => total > 0)
      .sort((a, b) => b.total - a.total)
      .map(({ entry }) => entry);
  };
}
