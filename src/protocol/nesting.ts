// Reads the shape of JSON text without parsing it.

const QUOTE = 34, COMMA = 44, BACKSLASH = 92, OPEN_ARRAY = 91, CLOSE_ARRAY = 93, OPEN_OBJECT = 123, CLOSE_OBJECT = 125;
/** Characters. Our own client's batches are shorter, so they are not scanned twice. */
const LONG_BATCH = 300_000;

export function nestsDeeperThan(text: string, max: number): boolean {
  if (text.length <= max * 2 || countUpTo(text, '{', max) + countUpTo(text, '[', max) <= max) return false;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text.charCodeAt(at);
    if (character === QUOTE) {
      while (++at < text.length) {
        const quoted = text.charCodeAt(at);
        if (quoted === QUOTE) break;
        if (quoted === BACKSLASH) at++;
      }
    } else if (character === OPEN_OBJECT || character === OPEN_ARRAY) {
      if (++depth > max) return true;
    } else if (character === CLOSE_OBJECT || character === CLOSE_ARRAY) {
      depth--;
    }
  }
  return false;
}

/** Whether a batch has more than `max` members, for one so long that parsing it to find out would be slow. */
export function isOverlongBatch(text: string, max: number): boolean {
  if (text.length < LONG_BATCH) return false;
  let depth = 0;
  for (let at = 0, members = 1, isQuoted = false; at < text.length; at++) {
    const character = text.charCodeAt(at);
    if (character === QUOTE) isQuoted = !isQuoted;
    else if (isQuoted) at += Number(character === BACKSLASH);
    else if (character === OPEN_OBJECT || character === OPEN_ARRAY) depth++;
    else if (character === CLOSE_OBJECT || character === CLOSE_ARRAY) depth--;
    else if (character === COMMA && depth === 1 && ++members > max) return true;
  }
  return false;
}

function countUpTo(text: string, character: string, max: number): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0 && count <= max; at = text.indexOf(character, at + 1)) count++;
  return count;
}
