import type { ServerResponse } from 'node:http';
import type { ServiceError } from '../../protocol/errors.js';
import { refusal } from '../../protocol/messages.js';
import { sendWhole } from './compression.js';

export const JSON_TYPE = 'application/json; charset=utf-8';

/** Answers a whole request with one JSON-RPC error. */
export function refuse(response: ServerResponse, status: number, error: ServiceError, unrun?: true): void {
  sendJson(response, status, refusal(error, null, unrun), false);
}

export function sendJson(response: ServerResponse, status: number, text: string, compress?: boolean): void {
  sendWhole(response, { status, type: JSON_TYPE, compress }, text);
}

export function sendText(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' });
  response.end(`${text}\n`);
}
