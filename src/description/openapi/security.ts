import type { Credential, SignalDescription } from '../../protocol/description.js';
import { freeName } from '../refs.js';

/** The schemes that one request must satisfy together. */
type Requirement = Record<string, []>;

/** A document's security schemes, gathered from what its guards read. */
export class Security {
  readonly schemes = new Map<string, object>([['bearer', { type: 'http', scheme: 'bearer' }]]);
  readonly #names = new Map<string, string>();

  /** The ways to pass all of a signal's guards. Undefined if none of them names anything that a request carries. */
  of(signal: SignalDescription): Requirement[] | undefined {
    const choices = signal['x-policy']?.map(({ reads }) => this.#schemesFor(reads)).filter((some) => some.length > 0);
    if (!choices?.length) return undefined;
    const ways = choices.reduce<string[][]>(
      (earlier, some) => earlier.flatMap((way) => some.map((name) => [...new Set([...way, name])].sort())),
      [[]],
    );
    return [...new Map(ways.map((way) => [way.join(), way])).values()]
      .map((way) => Object.fromEntries(way.map((name) => [name, []])));
  }

  /** Of the `meta` keys, only `authorization` has a known place in a request. */
  #schemesFor({ bearer, cookie, meta }: Credential = {}): string[] {
    return [
      bearer && 'bearer',
      cookie && this.#apiKey('cookie', cookie),
      meta === 'authorization' && this.#apiKey('header', 'Authorization'),
    ].filter((name) => typeof name === 'string');
  }

  #apiKey(place: string, name: string): string {
    const wanted = `${place}.${name}`;
    if (!this.#names.has(wanted)) {
      this.#names.set(wanted, freeName(wanted.replace(/[^\w.-]+/g, '_'), this.schemes));
      this.schemes.set(this.#names.get(wanted)!, { type: 'apiKey', in: place, name });
    }
    return this.#names.get(wanted)!;
  }
}
