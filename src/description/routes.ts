import type { ApiDescription, FieldSource, RouteDescription } from '../protocol/description.js';

export function hasRoutes({ methods }: ApiDescription): boolean {
  return methods.some((signal) => signal['x-routes']?.length);
}

export function withoutRoutes(description: ApiDescription): ApiDescription {
  return { ...description, methods: description.methods.map(({ 'x-routes': _routes, ...signal }) => signal) };
}

/** Where a route without `sources` takes a field from: the path, the query for GET and DELETE, or else the body. */
export function usualSource({ method, path }: RouteDescription, field: string): FieldSource {
  const elsewhere = method === 'GET' || method === 'DELETE' ? 'query' : 'body';
  return { field, name: field, in: path.split('/').includes(`:${field}`) ? 'path' : elsewhere };
}
