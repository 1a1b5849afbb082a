import { isUtf8 } from 'node:buffer';
import type { FieldSource } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import { isRecord } from '../protocol/messages.js';
import { parseError, parseMessage } from '../protocol/parse.js';
import type { Headers } from '../runtime/middleware.js';
import { setOwn } from '../schema/values.js';
import { type Fields, ownField, parseForm } from './form.js';
import type { Match } from './router.js';
import type { Signature } from './signatures.js';

/** A request's body. The values of a form are still text. */
export interface Body {
  readonly value: unknown;
  readonly isForm: boolean;
}

export const NO_BODY: Body = { value: undefined, isForm: false };

const JSON_TYPE = /^application\/(?:[\w.+-]+\+)?json\s*(?:;|$)/i;
const FORM_TYPE = /^application\/x-www-form-urlencoded\s*(?:;|$)/i;

/** Undefined for a content type that cannot be read. */
export function formatOf(contentType: string | undefined): 'json' | 'form' | undefined {
  if (contentType === 'application/json' || !contentType || JSON_TYPE.test(contentType)) return 'json';
  return FORM_TYPE.test(contentType) ? 'form' : undefined;
}

/** `content` is text, or what a framework's parser has made of it. */
export function parseBody(content: unknown, isForm: boolean, limits: Limits): Body {
  if (typeof content !== 'string') {
    if (!isForm || !Object.keys(Object(content))[0]?.startsWith('{')) return { value: content, isForm };
    throw parseError('the body is JSON, but was read as a form; send it as application/json');
  }
  if (content === '') return NO_BODY;
  // `curl -d` calls everything a form.
  if (isForm && !/^\s*[{[]/.test(content)) return { value: parseForm(content.trim(), 'form'), isForm };
  return { value: parseMessage(content, limits, 0), isForm: false };
}

/** The data for a route's signal. Throws a `ServiceError` if the request cannot give any. */
export function dataOf(match: Match, headers: Headers, body: Body, signature: Signature): unknown {
  const { sources } = match.route;
  return sources ? pick(sources, match, headers, body, signature) : merge(match, body, signature);
}

/** The body wins over the query, and the path over both. */
function merge({ route, params, query }: Match, body: Body, { input, isWhole }: Signature): unknown {
  const content = body.isForm ? input.read(body.value) : body.value;
  const isBodyAlone = query === '' && route.pathNames.length === 0;
  if (isBodyAlone && (isWhole || (content === null && input.isNullable))) return content;
  const sent = fieldsOf(content);
  if (isBodyAlone) return sent;
  const data = query === '' ? {} : parseForm(query, 'query');
  for (const name of Object.keys(data)) setOwn(data, name, input.field(name).read(data[name]));
  if (sent) for (const name of Object.keys(sent)) setOwn(data, name, sent[name]);
  for (const name of route.pathNames) setOwn(data, name, input.field(name).readListed(params[name]));
  return data;
}

function pick(sources: FieldSource[], match: Match, headers: Headers, body: Body, { input }: Signature): Fields {
  const data: Fields = {};
  let query: Fields | undefined;
  for (const { field, in: place, name } of sources) {
    const shape = input.field(field);
    let value: unknown;
    if (place === 'body') {
      value = name === undefined ? body.value : ownField(fieldsOf(body.value) ?? {}, name);
      if (body.isForm) value = shape.read(value);
    } else if (place === 'query') {
      value = shape.read(ownField((query ??= parseForm(match.query, 'query')), name!));
    } else {
      value = shape.readListed(place === 'path' ? ownField(match.params, name!) : asTyped(ownField(headers, name!)));
    }
    if (value !== undefined) setOwn(data, field, value);
  }
  return data;
}

/** Node reads a header as Latin-1, which is how `fetch` writes it. `curl` writes UTF-8. */
function asTyped(header: unknown): unknown {
  if (typeof header !== 'string' || !/[\x80-\xff]/.test(header)) return header;
  const bytes = Buffer.from(header, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : header;
}

function fieldsOf(body: unknown): Fields | undefined {
  if (body === undefined || isRecord(body)) return body;
  const kind = body === null ? 'null' : Array.isArray(body) ? 'an array' : `a ${typeof body}`;
  throw new ServiceError(`The body must be an object of fields, not ${kind}`, { type: 'invalid_request' });
}
