import type { Attributes } from '@opentelemetry/api';
import { ServiceError } from '../protocol/errors.js';
import { ATTRIBUTES } from './conventions.js';

/** The error that a caller gets for what was thrown. @internal */
export function publicError(thrown: unknown): ServiceError {
  return thrown instanceof ServiceError ? thrown : new ServiceError('Internal error', { type: 'internal' });
}

/** @internal */
export function attributesOfFailure({ type, code }: ServiceError): Attributes {
  return { [ATTRIBUTES.errorType]: type, [ATTRIBUTES.statusCode]: `${code}`, [ATTRIBUTES.formerStatusCode]: `${code}` };
}
