import { fileFieldIn, fileResultIn } from '../../description/files.js';
import type { ApiDescription, SignalDescription } from '../../protocol/description.js';
import { ServiceError } from '../../protocol/errors.js';
import type { ReceivedFile, SchemaLike, ValidationError } from '../../schema/index.js';
import type { Scope } from '../../server/declaring/scope-types.js';
import type { Checking } from './inputs.js';

/** What a mocked signal is declared with. */
interface Mocked {
  takes: SchemaLike;
  answer(data: unknown): unknown;
  result?: SchemaLike;
}

/**
 * Adds files to a mocked signal: it reads an uploaded one to its end, and answers with a small one if its result is a
 * file.
 */
export function withFiles(
  s: Scope,
  signal: SignalDescription,
  api: ApiDescription,
  input: Checking,
  usual: Mocked['answer'],
): Mocked {
  const [field, sent] = [fileFieldIn(signal, api), fileResultIn(signal, api)];
  const result = sent && s.File({ types: sent.types });
  const type = sent?.types?.[0].replace('*', 'octet-stream') ?? 'text/plain';
  const answer = sent ? () => new File(['A sample file.\n'.slice(0, sent.maxBytes)], 'sample', { type }) : usual;
  if (!field) return { takes: input, answer, result };

  // Only a schema of ours can take a file, so the other fields are checked afterwards.
  const { name, required, maxBytes, types } = field;
  const takes = s.Object({ strict: false }, { [name]: s.File({ maxBytes, types, opt: !required }) });
  const readAndAnswer = async (data: unknown): Promise<unknown> => {
    const { [name]: file, ...others } = data as Record<string, ReceivedFile | undefined>;
    const valid = checked(input, file ? { ...others, [name]: file.name } : others);
    await file?.stream().pipeTo(new WritableStream());
    return answer(valid);
  };
  return { takes, answer: readAndAnswer, result };
}

function checked(input: Checking, data: unknown): unknown {
  try {
    return input.validate(data);
  } catch (error) {
    const { message, issues } = error as ValidationError;
    throw new ServiceError(message, { type: 'invalid_params', data: { issues } });
  }
}
