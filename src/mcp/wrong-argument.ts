import { ServiceError } from '../protocol/errors.js';

/** A mistake in an argument that only the tool reads, in the form that a signal's own validation gives. */
export function wrongArgument(name: string, message: string): ServiceError {
  const issues = [{ path: [name], message }];
  return new ServiceError(`${name} ${message}`, { type: 'invalid_params', data: { issues } });
}
