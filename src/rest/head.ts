import { type ServerResponse, validateHeaderName, validateHeaderValue } from 'node:http';
import type { Head } from '../protocol/messages.js';
import { OBJECT, statusFrom } from '../runtime/option-kinds.js';
import { checkOptions } from '../runtime/options.js';

/** These frame the message or decide which pages may read it, which is not for a handler to do. */
const RESERVED = /^(content-length|transfer-encoding|connection|keep-alive|upgrade|trailer|access-control-.*)$/;
/** CORS or a framework may have set these already. */
const ADDITIVE = ['set-cookie', 'vary'];
const HEAD = { status: statusFrom(200, 599), headers: OBJECT };

/** What a handler has asked for with `call.head`, once or several times. */
export class AskedHead {
  status: number | undefined;
  /** Why it cannot be sent. A head comes from another process, so nothing about it is taken on trust. */
  fault: unknown;
  readonly #headers = new Map<string, string[]>();

  get contentType(): string | undefined {
    return this.#headers.get('content-type')?.[0];
  }

  add(head: Head): void {
    try {
      checkOptions('call.head', head, HEAD);
      this.status = head.status ?? this.status;
      for (const [name, value] of Object.entries(head.headers ?? {})) this.#addHeader(name.toLowerCase(), value);
    } catch (error) {
      this.fault ??= error;
    }
  }

  setHeadersOf(response: ServerResponse): void {
    for (const [name, values] of this.#headers) {
      if (ADDITIVE.includes(name)) response.appendHeader(name, values);
      else response.setHeader(name, values.length === 1 ? values[0] : values);
    }
  }

  #addHeader(name: string, value: unknown): void {
    validateHeaderName(name);
    if (RESERVED.test(name)) throw new TypeError(`call.head cannot set the header "${name}"`);
    const values = [value].flat().map((each) => {
      if (typeof each !== 'string' && typeof each !== 'number') {
        throw new TypeError(`call.head takes text as the header "${name}", not ${JSON.stringify(each)}`);
      }
      validateHeaderValue(name, String(each));
      return String(each);
    });
    this.#headers.set(name, ADDITIVE.includes(name) ? [...this.#headers.get(name) ?? [], ...values] : values);
  }
}
