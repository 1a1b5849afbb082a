import type { Change } from '../../../src/description/contract/change.js';
import { diff } from '../../../src/description/contract/diff.js';
import { normalize } from '../../../src/description/normalize.js';
import { hasRoutes, withoutRoutes } from '../../../src/description/routes.js';
import type { ApiDescription } from '../../../src/protocol/description.js';
import { plural } from '../../../src/schema/values.js';

/** What has changed since an earlier description. */
export interface ChangesPage {
  file: string;
  title: string;
  /** One sentence of plain text. */
  summary: string;
  /** A change links to its signal, if that is still there. */
  groups: { title: string; anchor: string; changes: (Change & { href?: string })[] }[];
}

/** `hrefs` has each signal's link by its name. `version` is the earlier one's, if it has one worth naming. */
export function changesOf(
  earlier: ApiDescription,
  api: ApiDescription,
  { file, hrefs, version }: { file: string; hrefs: Map<string, string>; version: string | false },
): ChangesPage {
  // A site that was built without its routes has not lost them.
  const changes = diff(hasRoutes(api) ? earlier : withoutRoutes(normalize(earlier)), api)
    .map((change) => ({ ...change, href: hrefs.get(change.path.split(' ')[0]) }));
  const [breaking, safe] = [true, false].map((wanted) => changes.filter((change) => change.breaking === wanted));
  const since = `since ${version ? `version ${version}` : 'the earlier description'}`;
  return {
    file,
    title: 'What changed',
    summary: changes.length === 0
      ? `Nothing has changed for callers ${since}.`
      : `${plural(changes.length, 'change')} ${since}, of which ${breaking.length || 'none'} may break a caller.`,
    groups: [
      { title: 'Breaking', anchor: 'breaking', changes: breaking },
      { title: 'Compatible', anchor: 'compatible', changes: safe },
    ].filter((group) => group.changes.length > 0),
  };
}
