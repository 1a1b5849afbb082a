export { adapt, optional, type Adapted } from './adapt.js';
export type { Builders } from './builder-types.js';
export { schema } from './builders.js';
export type { Infer, InferInput, ObjectSchema, Schema, SchemaLike } from './inference.js';
export type { JsonSchema } from './json-schema/subschemas.js';
export { ValidationError, type Issue } from './validation-error.js';
export type { FileSource, ReceivedFile } from './types/file.js';
