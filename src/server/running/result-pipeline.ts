import { APPLICATION_CODE, reasonOf, ServiceError } from '../../protocol/errors.js';
import { HeldFile } from '../../runtime/files.js';
import { ValidationError } from '../../schema/index.js';
import { type FileSource, isFileSource } from '../../schema/types/file.js';
import type { Signal } from '../declaring/signal.js';
import { stagesOf } from '../declaring/steps.js';
import type { Explanation } from '../describing/explain.js';
import { refusalOfUpload } from './file-steps.js';
import { isAsyncIterable } from './handler.js';
import type { Invocation } from './invocation.js';
import type { Outcome, Proceed } from './step.js';
import { streamItems } from './stream.js';

/** The end of every route: the handler, and the check of what it answers. */
export function lastStep(signal: Signal): Proceed {
  return (data, invocation, outcome) => {
    if (invocation.aborted) return outcome.fail(invocation.aborted);
    const refusal = refusalOfUpload(invocation);
    if (refusal) return outcome.fail(refusal);
    invocation.runs++;
    signal.runner.run(data, invocation, new ResultPipeline(signal, invocation, outcome));
  };
}

export function explainLastStep({ handler, result }: Signal): Explanation['steps'] {
  const steps: Explanation['steps'] = stagesOf(handler).names.map((name) => ({ kind: 'stage', name }));
  if (steps.length === 0) steps.push({ kind: 'handler' });
  if (result) steps.push({ kind: 'result' });
  return steps;
}

/** Takes a handler's answer: streams it or checks it, and gives a declared error its code. */
class ResultPipeline implements Outcome {
  constructor(
    private readonly signal: Signal,
    private readonly invocation: Invocation,
    private readonly outcome: Outcome,
  ) {}

  succeed(answer: unknown): void {
    let result: unknown;
    try {
      result = this.#resultOf(answer);
    } catch (error) {
      return this.fail(error);
    }
    if (result instanceof Promise) result.then((late) => this.outcome.succeed(late), (error) => this.fail(error));
    else this.outcome.succeed(result);
  }

  fail(error: unknown): void {
    if (!(error instanceof ServiceError) || error.origin || error.code !== APPLICATION_CODE) {
      return this.outcome.fail(error);
    }
    const code = this.signal.errors.get(error.type)?.code ?? APPLICATION_CODE;
    const { message, type, data } = error;
    this.outcome.fail(code === error.code ? error : new ServiceError(message, { type, code, data, cause: error }));
  }

  #resultOf(answer: unknown): unknown {
    if (isFileSource(answer)) return this.#sendFile(answer);
    if (this.signal.result?.file) return this.#check(answer);
    if (!isAsyncIterable(answer)) return this.#check(answer);
    return streamItems(answer, this.invocation, (item) => this.#check(item), this.signal.options.cursor);
  }

  #sendFile(source: FileSource): unknown {
    const file = this.signal.result?.file;
    try {
      if (!file) throw new TypeError('A signal that answers with a file needs { result: s.File() }');
      this.#check(source);
    } catch (error) {
      new HeldFile(source).close();
      throw error;
    }
    return this.invocation.file.send(source, file.maxBytes);
  }

  #check(value: unknown): unknown {
    const { result } = this.signal;
    if (!result) return value;
    try {
      const checked = result.checkResult(value, this.invocation.settings.limits.issues);
      return checked instanceof Promise ? checked.catch((error) => this.#misfit(error)) : checked;
    } catch (error) {
      return this.#misfit(error);
    }
  }

  #misfit(cause: unknown): never {
    if (!(cause instanceof ValidationError)) throw cause;
    throw new Error(`The result of ${this.invocation.method} does not fit its schema: ${reasonOf(cause)}`, { cause });
  }
}
