import { inputSchema } from '../../protocol/description.js';
import type {
  ApiDescription, ErrorDescription, EventDescription, JsonSchema, SignalDescription,
} from '../../protocol/description.js';
import { FLAG } from '../../runtime/option-kinds.js';
import { checkOptions } from '../../runtime/options.js';
import { normalize } from '../normalize.js';
import { breaks, type Change, note, pairs } from './change.js';
import { inputChanges, outputChanges } from './changes.js';
import { inSameTerms } from './first-revision.js';
import { absenceChanges, positionChanges, renamed, renamesOf } from './params.js';
import { routeChanges } from './routes.js';
import { handlingChanges, traitChanges } from './traits.js';

/**
 * Lists what changed between two descriptions, breaking changes first. If none is breaking, every input that was
 * valid still is. A change whose effect cannot be worked out counts as breaking. `byName` says that no caller sends
 * params by position where it has the choice.
 */
export function diff(before: ApiDescription, after: ApiDescription, options: { byName?: boolean } = {}): Change[] {
  checkOptions('diff', options, { byName: FLAG });
  const comparison = new ApiComparison(...inSameTerms(normalize(before), normalize(after)), options.byName ?? false);
  return [...comparison.signals(), ...comparison.events()].sort((a, b) => Number(b.breaking) - Number(a.breaking));
}

class ApiComparison {
  constructor(
    private readonly before: ApiDescription,
    private readonly after: ApiDescription,
    private readonly isByName: boolean,
  ) {}

  *signals(): Generator<Change> {
    for (const [name, was, is] of pairs(this.before.methods, this.after.methods, (signal) => signal.name)) {
      if (!is) yield breaks(name, 'was removed');
      else if (!was) yield note(name, 'was added');
      else yield* this.signal(name, was, is);
    }
  }

  private *signal(name: string, old: SignalDescription, is: SignalDescription): Generator<Change> {
    const renames = renamesOf(old, is);
    for (const [from, to] of renames) yield note(`${name} data.${from}`, `is now called ${to}, in the same place`);
    const was = renames.size > 0 ? renamed(old, renames) : old;
    const [accepted, accepts] = [dataSchema(was, this.before), dataSchema(is, this.after)];
    yield* this.input(`${name} data`, accepted, accepts);
    yield* absenceChanges(`${name} data`, was, is, !is['x-whole'] && !accepts.required?.length);
    yield* positionChanges(was, is, this.isByName);
    if (was.result && !is.result) yield breaks(`${name} result`, 'was removed');
    else yield* this.output(`${name} result`, was.result?.schema, is.result?.schema);
    yield* this.errors(name, was.errors, is.errors);
    yield* handlingChanges(name, was, is);
    yield* traitChanges(was, is);
    yield* routeChanges(was, is);
  }

  /** Those who emit an event are its callers, and each subscription's schema is an input. */
  *events(): Generator<Change> {
    const [before = [], after = []] = [this.before['x-events'], this.after['x-events']];
    for (const [path, was, is] of pairs(before, after, ({ name, service }) => `event ${name} in ${service}`)) {
      if (was && is) {
        yield* this.input(`${path} data`, was.schema, is.schema);
        yield* absenceChanges(`${path} data`, was, is, is.schema.type === 'object' && !is.schema.required?.length);
        yield* handlingChanges(path, was, is);
      } else if (is) {
        yield note(path, 'was added');
        yield* this.newSubscription(path, is, before.filter(({ name }) => name === is.name));
      } else if (after.some(({ name }) => name === was!.name)) yield note(path, 'was removed; others still subscribe');
      else yield breaks(path, 'was removed, and no service subscribes any more');
    }
  }

  /** What is emitted today suits all the earlier subscriptions, so it is enough to accept as much as one of them. */
  private newSubscription(path: string, added: EventDescription, earlier: EventDescription[]): Change[] {
    const refusals = earlier.map(({ schema }) => (
      this.input(`${path} data`, schema, added.schema).filter((change) => change.breaking)
    ));
    return refusals.sort((a, b) => a.length - b.length)[0] ?? [];
  }

  private *errors(signal: string, before?: ErrorDescription[], after?: ErrorDescription[]): Generator<Change> {
    const nameOf = (error: ErrorDescription): string => error.data?.['x-type'] ?? String(error.code);
    for (const [name, was, is] of pairs(before, after, nameOf)) {
      const path = `${signal} error ${name}`;
      if (!was || !is) yield note(path, is ? 'was added' : 'is no longer declared');
      else {
        if (was.code !== is.code) yield breaks(path, `has the code ${is.code} in place of ${was.code}`);
        yield* this.output(`${path} data`, was.data?.['x-data'], is.data?.['x-data']);
      }
    }
  }

  private input(path: string, was: JsonSchema, is: JsonSchema): Change[] {
    return inputChanges(path, [was, this.before], [is, this.after]);
  }

  private output(path: string, was: JsonSchema = {}, is: JsonSchema = {}): Change[] {
    return outputChanges(path, [was, this.before], [is, this.after]);
  }
}

/** Another project's document lists all the params that there are; ours say when they take others. */
export function dataSchema(signal: SignalDescription, description: ApiDescription): JsonSchema {
  const isOurs = description['x-signalyard'] !== undefined;
  return isOurs ? inputSchema(signal) : { additionalProperties: false, ...inputSchema(signal) };
}
