import { ChunkReceiver, ChunkSender } from '../../channel/file-transfer.js';
import { ServiceError } from '../../protocol/errors.js';
import { type Id, isRecord } from '../../protocol/messages.js';
import { ArrivingFile, brokenOff, fileInfo, fileTooLarge, HeldFile } from '../../runtime/files.js';
import type { FileSource } from '../../schema/index.js';
import type { Invocation } from './invocation.js';
import type { Reply } from './reply.js';
import { attempt, type Step } from './step.js';

/** The files of one call: the one that it brings, and the one that it answers with. @internal */
export class CallFiles {
  readonly download = new ChunkSender();
  #upload: ChunkReceiver | undefined;
  #result: HeldFile | undefined;

  constructor(private readonly invocation: Invocation, private readonly reply: Reply) {}

  /** Takes an `rpc.chunk`. A peer that sends more than it was asked for loses its call. */
  receive(chunk: Record<string, unknown>): void {
    if (!this.#upload?.isFull || chunk.bytes === undefined) return this.#upload?.push(chunk);
    this.invocation.abort(new ServiceError('More of the file came than was asked for', { type: 'invalid_request' }));
  }

  /** The call's file, of which nothing is read until its handler does. */
  open(claimed: unknown, maxBytes: number): ArrivingFile {
    const { id, peer, isBatched } = this.invocation;
    if (peer.upload && isBatched) throw new ServiceError('A batch cannot carry a file', { type: 'invalid_request' });
    if (!carriesFiles(this.invocation) || (peer.answers && !peer.upload)) throw noFiles();
    const info = fileInfo(peer.upload?.info ?? claimed);
    if ((info.size ?? 0) > maxBytes) throw fileTooLarge(info.name, maxBytes);
    const ask = (count: number) => this.reply.notify('rpc.read', { id, count });
    this.#upload ??= peer.upload?.bytes ?? new ChunkReceiver({ ask, leave() {} });
    if (this.invocation.answered) this.end();
    return new ArrivingFile(info, this.#upload, maxBytes);
  }

  get hasUpload(): boolean {
    return this.#upload !== undefined;
  }

  /** Resolves once the file has been sent. The call is then answered with `null`. */
  async send(source: FileSource, maxBytes: number): Promise<null> {
    const { invocation } = this;
    const file = new HeldFile(source, maxBytes);
    try {
      if ((file.info.size ?? 0) > maxBytes) throw fileTooLarge(file.info.name, maxBytes);
      // Middleware may have run the handler twice at once.
      if (this.#result) throw new TypeError('A call cannot answer with two files');
      if (invocation.answered || invocation.id === undefined) return null;
      this.#result = file;
      invocation.push.end();
      invocation.push.hasItems = true;
      await this.#transfer(invocation.id, file);
      return null;
    } catch (error) {
      // A source that fails is the server's fault, and what it says may not be for callers.
      if (!(error instanceof ServiceError) || error.origin || error.type !== 'invalid_request') throw error;
      throw error.cause ?? new ServiceError(error.message, { type: 'internal' });
    } finally {
      file.close();
    }
  }

  /** Nothing more flows in either direction. */
  end(reason: unknown = brokenOff('its call has ended')): void {
    this.#upload?.fail(reason);
    this.download.stop();
    this.#result?.close();
  }

  #transfer(id: Id, file: HeldFile): Promise<void> {
    const { reply, invocation: { peer, settings } } = this;
    if (peer.sendFile) return peer.sendFile(id, file.info, file.read());
    reply.notify('rpc.file', { id, value: file.info });
    return this.download.run(file.read(), settings.limits.messageBytes, (chunk) => {
      reply.notify('rpc.chunk', { id, ...chunk });
      return peer.congestion?.();
    });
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

/** The error for a file that no field has taken, which would otherwise be lost without a word. @internal */
export function refusalOfUpload({ asked, peer, files, method }: Invocation): ServiceError | undefined {
  const field = peer.upload?.field ?? asked.file;
  if (field === undefined || files?.hasUpload) return undefined;
  return new ServiceError(`${method} takes no file in "${String(field).slice(0, 80)}"`, { type: 'invalid_params' });
}

/** Readies the channel for a result that is a file, or says why it cannot be. Nothing has run yet. @internal */
export function prepareDownload(invocation: Invocation): ServiceError | undefined {
  const { id, peer, asked } = invocation;
  if (id === undefined) return undefined;
  // A client of version 0.1 asks for JSON lines, and could not read bytes between them.
  const isOldClient = peer.answers === 'separate' && asked.source && asked.sent === undefined;
  if (isOldClient || !carriesFiles(invocation)) return noFiles();
  if (!sharesResponse(invocation)) return void peer.expectFile?.();
  const message = 'A call whose result is a file needs a request of its own';
  return new ServiceError(message, { type: 'invalid_request', data: { alone: true } });
}

/** Whether a call came in an HTTP batch, to this server or to a gateway before it. @internal */
export function sharesResponse({ peer, isBatched, asked }: Invocation): boolean {
  return (isBatched && peer.sendFile !== undefined) || asked.batched === true;
}

function noFiles(): ServiceError {
  const message = 'This channel or client cannot carry files; use HTTP, TCP or WebSocket';
  return new ServiceError(message, { type: 'invalid_request' });
}

/** Clients of version 0.1 and brokers know nothing of chunks. */
function carriesFiles({ id, peer, asked, session }: Invocation): boolean {
  if (id === undefined) return false;
  return peer.sendFile !== undefined || (peer.deliver ? asked.sent !== undefined : session.answersPings);
}
