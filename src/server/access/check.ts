import type { FilterDescription } from '../../protocol/description.js';
import type { InputPipeline } from '../running/input-pipeline.js';
import type { Step } from '../running/step.js';

/** What a call must pass before its data is validated: a guard's check, or a filter. @internal */
export interface Check {
  readonly described: FilterDescription;
  /** Its step on the route that has this `input`, where it is the check at index `place`. */
  step(input: InputPipeline, place: number): Step;
}
