import { type ApiDescription, pathNames, type SignalDescription, splitMethod } from '../../protocol/description.js';
import { checkOptions } from '../../runtime/options.js';
import { credentialInWords } from '../credentials.js';
import { freeName } from '../refs.js';
import { requestOf } from './request.js';
import { responsesOf } from './responses.js';
import { Components } from './schemas.js';
import { Security } from './security.js';

const LONGEST_SUMMARY = 120;

/** An OpenAPI 3.1 document. */
export interface OpenApiDocument {
  openapi: string;
  info: ApiDescription['info'];
  servers?: { url: string }[];
  /** Path to method to operation. */
  paths: Record<string, Record<string, object>>;
  [member: string]: unknown;
}

/**
 * Writes OpenAPI 3.1 for the routes in a description, which `withRoutes` from `signalyard/rest` puts there:
 * `openapi(withRoutes(description, readRoutes(file)))`. Signals and types that no route reaches are left out.
 * `servers` lists the URLs at which the API is mounted.
 */
export function openapi(description: ApiDescription, options: { servers?: readonly string[] } = {}): OpenApiDocument {
  checkOptions('openapi', options, ['servers']);
  const components = new Components(description);
  const security = new Security();
  const routed = description.methods.filter((signal) => signal['x-routes']?.length);
  const paths: OpenApiDocument['paths'] = {};
  const spellings = new Map<string, string>();
  const ids = new Set<string>();

  for (const signal of routed) {
    for (const route of signal['x-routes']!) {
      const method = route.method.toLowerCase();
      const operationId = freeName(ids.has(signal.name) ? `${signal.name}.${method}` : signal.name, ids);
      ids.add(operationId);
      // OpenAPI takes paths that differ only in the names of their fields to be one, so the first spelling holds.
      const outline = route.path.replace(/\/:[^/]+/g, '/:');
      const path = spellings.get(outline) ?? spellings.set(outline, route.path).get(outline)!;
      const respell = (name: string) => pathNames(path)[pathNames(route.path).indexOf(name)];
      const { parameters, requestBody } = requestOf(signal, route, description, components);
      (paths[path.replace(/\/:([^/]+)/g, '/{$1}')] ??= {})[method] = {
        operationId,
        ...headingOf(signal),
        security: security.of(signal),
        parameters: parameters?.map((each) => (each.in === 'path' ? { ...each, name: respell(each.name) } : each)),
        requestBody,
        responses: responsesOf(signal, route, description, components),
      };
    }
  }

  const services = new Set(routed.map((signal) => splitMethod(signal.name)[0]).filter(Boolean));
  const docOf = (name: string) => description['x-services']?.find((service) => service.name === name)?.description;
  // Through JSON, to drop the members that are undefined and to share nothing with the description.
  return JSON.parse(JSON.stringify({
    openapi: '3.1.0',
    info: description.info,
    servers: options.servers?.map((url) => ({ url })),
    tags: [...services].map((name) => ({ name, description: docOf(name) })),
    // Where no guard says so, middleware or a filter may still want a token, so it is shown as optional.
    security: [{}, { bearer: [] }],
    paths,
    components: {
      schemas: Object.fromEntries(components.schemas),
      securitySchemes: Object.fromEntries(security.schemes),
    },
  })) as OpenApiDocument;
}

function headingOf(signal: SignalDescription): object {
  const [service] = splitMethod(signal.name);
  const filters = signal['x-policy']?.map(({ name, description, reads }) => [
    `- \`${name}\``,
    credentialInWords(reads) && ` (reads ${credentialInWords(reads)})`,
    description && `: ${description}`,
  ].join(''));
  const paragraphs = [
    signal.description,
    signal['x-deprecated'] && `Deprecated: ${signal['x-deprecated']}`,
    filters?.length && `A call must pass:\n\n${filters.join('\n')}`,
  ];
  return {
    tags: service ? [service] : undefined,
    summary: signal.summary ?? summaryOf(signal),
    description: paragraphs.filter(Boolean).join('\n\n') || undefined,
    deprecated: signal.deprecated,
  };
}

/** The first sentence as plain text, if it is short enough for a viewer's list. Otherwise the signal's name. */
function summaryOf({ name, description = '' }: SignalDescription): string {
  const [paragraph] = description.trim().split(/\n\s*\n/);
  const [sentence] = paragraph.replace(/\s+/g, ' ').split(/(?<=[.!?]) (?!\p{Ll})|(?<=。)/u);
  const plain = sentence.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1').replace(/`|\*\*|^#+ |\.$/g, '');
  return plain !== '' && plain.length <= LONGEST_SUMMARY ? plain : name;
}
