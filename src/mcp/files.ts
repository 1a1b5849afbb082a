import type { ContentBlock } from '@modelcontextprotocol/server';
import type { JsonSchema } from '../protocol/description.js';
import { isRecord } from '../protocol/messages.js';
import { decodeText } from '../protocol/text.js';
import { fileInfo, HeldFile } from '../runtime/files.js';
import type { FileSource } from '../schema/index.js';
import { wrongArgument } from './wrong-argument.js';

const TEXT_TYPE = /^text\/|^application\/(.*\+)?(json|xml|yaml)\b/i;

/** The argument that stands for a file. It holds the content itself: no path or URL is ever opened for an agent. */
export function fileArgument({ description = 'A file.', 'x-file': { types } }: JsonSchema): JsonSchema {
  return {
    type: 'object',
    description: `${description} Give its content as either \`text\` or \`base64\`.`,
    properties: {
      name: { type: 'string' },
      type: { type: 'string', description: `Its media type${types ? `: ${types.join(', ')}` : ''}.` },
      text: { type: 'string' },
      base64: { type: 'string' },
    },
    required: ['name', 'type'],
  };
}

/** The file that an agent has given as `field`. Models often write `null` for the form that they leave out. */
export function fileFrom(given: unknown, field: string): FileSource {
  const { text, base64, ...claimed } = isRecord(given) ? given : {} as Record<string, unknown>;
  const { name, type } = fileInfo(claimed);
  if (typeof text === 'string' && base64 == null) return new File([text], name, { type });
  if (typeof base64 === 'string' && text == null && isBase64(base64)) {
    return new File([Buffer.from(base64, 'base64')], name, { type });
  }
  throw wrongArgument(field, 'must be an object with either "text" or valid "base64"');
}

/** Node passes over what is not base64, which would spoil the file without a word. */
function isBase64(text: string): boolean {
  const digits = text.replace(/\s/g, '').replace(/==?$/, '');
  return digits.length % 4 !== 1 && !/[^\w+/-]/.test(digits);
}

/** A file as part of a tool's result. It has to fit in one message, since MCP cannot send it in pieces. */
export async function contentOf(file: FileSource, maxBytes: number): Promise<ContentBlock> {
  const held = new HeldFile(file, maxBytes);
  const { name, type: mimeType } = held.info;
  const chunks: Uint8Array[] = [];
  try {
    for await (const chunk of held.read()) chunks.push(chunk);
  } finally {
    held.close();
  }
  const bytes = Buffer.concat(chunks);
  if (mimeType.startsWith('image/')) return { type: 'image', mimeType, data: bytes.toString('base64') };
  if (mimeType.startsWith('audio/')) return { type: 'audio', mimeType, data: bytes.toString('base64') };
  const content = textOf(bytes, mimeType) ?? { blob: bytes.toString('base64') };
  return { type: 'resource', resource: { uri: `attachment:${encodeURIComponent(name)}`, mimeType, ...content } };
}

function textOf(bytes: Uint8Array, type: string): { text: string } | undefined {
  try {
    return TEXT_TYPE.test(type) ? { text: decodeText(bytes, /charset="?([\w-]+)/i.exec(type)?.[1]) } : undefined;
  } catch {
    return undefined;
  }
}
