export { withRoutes } from './annotate.js';
export { rest, type RestHandler } from './handler.js';
export type { Problem, Resource, RestOptions, Route } from './options.js';
export { readRoutes } from './routes-file.js';
