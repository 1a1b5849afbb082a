import type { ApiDescription } from '../protocol/description.js';

export function hasRoutes({ methods }: ApiDescription): boolean {
  return methods.some((signal) => signal['x-routes']?.length);
}

export function withoutRoutes(description: ApiDescription): ApiDescription {
  return { ...description, methods: description.methods.map(({ 'x-routes': _routes, ...signal }) => signal) };
}
