import type { OutgoingCall, Upload } from '../channel/client-channel.js';
import { ChunkReceiver } from '../channel/file-transfer.js';
import { cancelled } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import { HeldFile } from '../runtime/files.js';
import { isFileSource } from '../schema/types/file.js';

/** The file among the top-level fields of a call's data, and the data with what is said of that file in its place. */
export function findUpload(data: unknown): { upload: Upload; data: unknown } | undefined {
  if (!isRecord(data)) return undefined;
  let upload: Upload | undefined;
  for (const field in data) {
    const source = data[field];
    if (typeof source !== 'object' || !isFileSource(source)) continue;
    if (upload) throw new TypeError(`a call can carry one file, and it has "${upload.field}" and "${field}"`);
    upload = { field, file: new HeldFile(source) };
  }
  return upload && { upload, data: { ...data, [upload.field]: upload.file.info } };
}

/** Closes the sources in the data of a call that was never made. */
export function closeFilesIn(data: unknown): void {
  if (isRecord(data)) for (const value of Object.values(data)) if (isFileSource(value)) new HeldFile(value).close();
}

/** Takes the bytes of a call's result. The call lasts until they have all come. */
export function downloadFor(call: OutgoingCall): ChunkReceiver {
  return new ChunkReceiver({
    ask: (count) => call.carrier?.read(call, count),
    leave: () => call.abandon(cancelled(call.method)),
  });
}
