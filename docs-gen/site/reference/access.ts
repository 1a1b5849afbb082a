import type { FilterDescription } from '../../../src/protocol/description.js';
import type { Target } from '../snippets/target.js';
import type { Fact } from './constraints.js';

/** What a caller has to send to pass them all. Of a guard that takes one thing or another, the first is asked for. */
export function credentialsOf(policy: FilterDescription[] = []): Pick<Target, 'bearer' | 'cookies' | 'metaKeys'> {
  const reads = policy.flatMap((guard) => guard.reads ?? []);
  // A filter does not say what it reads. If none takes a field of the input, a token is the likely thing.
  const filters = policy.filter(({ kind }) => kind !== 'guard');
  const isGuessed = filters.length > 0 && filters.every(({ fields }) => !fields?.length);
  const cookies = [...new Set(reads.flatMap(({ bearer, cookie }) => (bearer ? [] : cookie ?? [])))];
  const metaKeys = [...new Set(reads.flatMap(({ bearer, cookie, meta }) => (bearer || cookie ? [] : meta ?? [])))];
  return {
    ...((isGuessed || reads.some(({ bearer }) => bearer)) && { bearer: true }),
    ...(cookies.length > 0 && { cookies }),
    ...(metaKeys.length > 0 && { metaKeys }),
  };
}

/** What a guard or a filter reads, and how it refuses, as sentences without their full stops. */
export function accessFacts({ fields = [], reads = {}, refusal }: FilterDescription): Fact[][] {
  const ways: Fact[] = [
    ...(reads.bearer ? [{ text: 'a bearer token' }] : []),
    ...(reads.cookie ? [{ text: 'the cookie', values: [reads.cookie] }] : []),
    ...(reads.meta ? [{ text: 'the meta key', values: [reads.meta] }] : []),
  ];
  return [
    fields.length > 0 ? [{ text: 'Reads', values: fields }] : [],
    ways.map((way, index) => ({ ...way, text: `${index ? 'or' : 'Reads'} ${way.text}` })),
    refusal ? [{ text: 'Refuses as', values: [refusal] }] : [],
  ].filter((sentence) => sentence.length > 0);
}
