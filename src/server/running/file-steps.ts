import { ChunkReceiver, ChunkSender } from '../../channel/file-transfer.js';
import { ServiceError } from '../../protocol/errors.js';
import { type Id, isRecord } from '../../protocol/messages.js';
import { ArrivingFile, bytesOf, fileInfo, fileTooLarge } from '../../runtime/files.js';
import type { FileSource } from '../../schema/index.js';
import type { Signal } from '../declaring/signal.js';
import type { Invocation } from './invocation.js';
import type { Reply } from './reply.js';
import { attempt, type Step } from './step.js';

/** The files of one call: the one that it brings, and the one that it answers with. @internal */
export class CallFiles {
  readonly download = new ChunkSender();
  #upload: ChunkReceiver | undefined;

  constructor(private readonly invocation: Invocation, private readonly reply: Reply) {}

  /** Takes an `rpc.chunk`. A peer that sends more than it was asked for loses its call. */
  receive(chunk: Record<string, unknown>): void {
    if (!this.#upload?.isFull || chunk.bytes === undefined) return this.#upload?.push(chunk);
    this.invocation.abort(new ServiceError('More of the file came than was asked for', { type: 'invalid_request' }));
  }

  /** The call's file, of which nothing is read until its handler does. */
  open(claimed: unknown, maxBytes: number): ArrivingFile {
    const { id, peer, carriesFiles, isBatched } = this.invocation;
    if (!carriesFiles || (peer.answers && (!peer.upload || isBatched))) throw noFiles();
    const info = fileInfo(peer.upload?.info ?? claimed);
    if ((info.size ?? 0) > maxBytes) throw fileTooLarge(info.name, maxBytes);
    const ask = (count: number) => this.reply.notify('rpc.read', { id, count });
    this.#upload ??= peer.upload?.bytes ?? new ChunkReceiver({ ask, leave() {} });
    return new ArrivingFile(info, bytesOf({ ...info, stream: this.#upload }, maxBytes));
  }

  /** Resolves once the file has been sent. The call is then answered with `null`. */
  async send(source: FileSource, maxBytes: number): Promise<null> {
    const { invocation, reply } = this;
    const { peer, settings: { limits } } = invocation;
    const id = invocation.id as Id;
    const info = fileInfo(source);
    if ((info.size ?? 0) > maxBytes) throw fileTooLarge(info.name, maxBytes);
    if (invocation.answered || id === undefined) return null;
    invocation.pushes?.end();
    const bytes = bytesOf(source, maxBytes);
    if (peer.sendFile) return peer.sendFile(id, info, bytes).then(() => null);
    reply.notify('rpc.file', { id, value: info });
    await this.download.run(bytes, limits.messageBytes, (chunk) => {
      reply.notify('rpc.chunk', { id, ...chunk });
      return peer.congestion?.();
    });
    return null;
  }

  /** The call has been answered, so nothing more flows in either direction. */
  end(reason: unknown = new Error('its call has ended')): void {
    this.#upload?.fail(reason);
    this.download.stop();
  }
}

/** Before validation: puts the call's file in the place of what was said of it. @internal */
export function receiveFile({ wire, maxBytes }: { wire: string; maxBytes: number }): Step {
  const withFile = (data: unknown, invocation: Invocation): unknown => {
    const field = invocation.peer.upload?.field ?? invocation.asked.file;
    if (field === undefined || !isRecord(data)) return data;
    // A file in another field stays what was said of it, and the schema names the mistake.
    return { ...data, [field]: field === wire ? invocation.file.open(data[wire], maxBytes) : data[field] ?? {} };
  };
  return {
    explained: [],
    before: (next) => (data, invocation, outcome, grants) => (
      attempt(() => withFile(data, invocation), (whole) => next(whole, invocation, outcome, grants), outcome)),
  };
}

/** Why a call whose result is a file cannot be taken, if it cannot. It is asked before anything runs. @internal */
export function refusalOfDownload({ id, carriesFiles, peer, isBatched }: Invocation): ServiceError | undefined {
  if (id === undefined) return undefined;
  if (!carriesFiles) return noFiles();
  if (!peer.sendFile || !isBatched) return undefined;
  const message = 'A call whose result is a file needs a request of its own';
  return new ServiceError(message, { type: 'invalid_request', data: { alone: true } });
}

/** The one field of a signal that is a file. Throws if there are more. @internal */
export function fileFieldOf({ name, schema }: Signal): { wire: string; maxBytes: number } | undefined {
  const [field, second] = schema.fileFields;
  if (second || schema.file) throw new TypeError(`The signal "${name}" can take one file, as a field of its data`);
  return field;
}

function noFiles(): ServiceError {
  const message = 'This channel or client cannot carry files; use HTTP, TCP or WebSocket';
  return new ServiceError(message, { type: 'invalid_request' });
}
