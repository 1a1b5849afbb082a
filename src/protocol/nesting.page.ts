export function nestsDeeperThan(text: string, max: number): boolean {
  let depth = 0;
  // Escapes go first, so that each string ends at the next quote.
  for (const bracket of text.replace(/\\./g, '').replace(/"[^"]*"|[^"[\]{}]+/g, '')) {
    if ((depth += '[{'.includes(bracket) ? 1 : -1) > max) return true;
  }
  return false;
}
