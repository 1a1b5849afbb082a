/** Refuses an option that `owner` does not have, so that a misspelt one is not silently ignored. */
export function checkOptions(owner: string, options: object, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`${owner} takes an object of options, not ${String(options)}`);
  }
  const stray = Object.keys(options).find((name) => !known.includes(name));
  if (stray) throw new TypeError(`${owner} has no option "${stray}"; its options are ${known.join(', ')}`);
}
