import { merge } from '../../description/merge.js';
import type { ApiDescription } from '../../protocol/description.js';
import type { Source, SourceOptions } from './source-types.js';
import { readSources } from './sources.js';

/**
 * The one OpenRPC document of all these sources. Setup modules are started and closed again; what they need from
 * `s.needs` does not have to be there.
 */
export async function describe(
  sources: Source | readonly Source[],
  options: SourceOptions = {},
): Promise<ApiDescription> {
  return merge(await readSources(sources, options, {
    server: (server) => server.describe(),
    description: (description) => description,
  }));
}
