import type { DeclaredErrorOf, ProjectSignal } from '../protocol/contract.js';
import { ServiceError } from '../protocol/errors.js';

/** The errors of a handle's signal, or of the project's signal of that name. */
type ErrorsAt<Signal> = DeclaredErrorOf<
  Signal extends { readonly '~signal'?: infer Carried } ? NonNullable<Carried> : ProjectSignal<Signal>
>;

/**
 * Whether `error` is the one that a signal declares as `type`, which then types its `data`. The signal is a handle's,
 * such as `orders.place`, or the name of one in the project, such as `'orders.place'`.
 */
export function isErrorOf<const Signal extends object | string, const Type extends ErrorsAt<Signal>['type']>(
  error: unknown,
  _signal: Signal,
  type: Type,
): error is Extract<ErrorsAt<Signal>, { type: Type }> {
  return error instanceof ServiceError && error.type === type;
}
