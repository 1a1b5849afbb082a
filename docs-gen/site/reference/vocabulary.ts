import type { Shape } from './shape.js';
import type { SignalEntry } from './signal.js';

/** A field name whose meaning is fixed for many signals. */
export interface Word {
  name: string;
  shape: Shape;
  usedBy: { text: string; href: string }[];
}

/** The words in use, by name. One that differs between services, or that a signal narrows, is listed for each sense. */
export function vocabularyOf(services: Iterable<{ signals: SignalEntry[] }>): Word[] {
  const words = new Map<string, Word>();
  for (const { signals } of services) {
    for (const { source, href, input } of signals) {
      for (const { name, type, description, facts } of input.members) {
        if (!source['x-vocabulary']?.includes(name)) continue;
        const shape = { type, description, facts, members: [] };
        const sense = JSON.stringify([name, shape]);
        if (!words.has(sense)) words.set(sense, { name, shape, usedBy: [] });
        words.get(sense)!.usedBy.push({ text: source.name, href });
      }
    }
  }
  return [...words.values()].sort((a, b) => a.name.localeCompare(b.name, 'en'));
}
