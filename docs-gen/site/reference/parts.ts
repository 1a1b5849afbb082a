import { splitMethod, type SignalDescription } from '../../../src/protocol/description.js';

/** A service with more signals than this has a page for each tag or prefix. */
const MOST_ON_A_PAGE = 40;
const OTHERS = 'Other';

type Tagged = SignalDescription & { tags?: unknown };

function tagOf({ tags }: Tagged): string | undefined {
  const name: unknown = Array.isArray(tags) ? tags[0]?.name ?? tags[0] : undefined;
  return typeof name === 'string' && name !== '' ? name : undefined;
}

/** The `eth` of `eth_call`, `eth.call` and `eth/call`, or the `get` of `getBlock`. */
function prefixOf({ name }: SignalDescription): string | undefined {
  const [, signal] = splitMethod(name);
  return (/^[^_./:-]+(?=[_./:-])/.exec(signal) ?? /^\p{Lu}?\p{Ll}+(?=\p{Lu})/u.exec(signal))?.[0];
}

function groupedBy(signals: Tagged[], titleOf: (signal: Tagged) => string | undefined): Map<string, Tagged[]> {
  const groups = new Map<string, Tagged[]>();
  for (const signal of signals) {
    const title = titleOf(signal) ?? OTHERS;
    if (!groups.has(title)) groups.set(title, []);
    groups.get(title)!.push(signal);
  }
  return groups;
}

/** A service's signals by the title of their page. Empty if they fit on one, or nothing tells them apart. */
export function partsOf(signals: SignalDescription[]): [title: string, signals: SignalDescription[]][] {
  if (signals.length <= MOST_ON_A_PAGE) return [];
  const sharers = groupedBy(signals, prefixOf);
  const sharedPrefixOf = (signal: Tagged): string | undefined => {
    const prefix = prefixOf(signal);
    return prefix && sharers.get(prefix)!.length > 1 ? prefix : undefined;
  };
  const groups = [tagOf, sharedPrefixOf].map((titleOf) => groupedBy(signals, titleOf)).find(({ size }) => size > 1);
  return [...groups ?? []].sort(([a], [b]) => Number(a === OTHERS) - Number(b === OTHERS));
}
