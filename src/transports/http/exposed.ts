import type { IncomingMessage } from 'node:http';

const OFFERS = Symbol.for('signalyard.offers');

/** Tells a REST API, which takes the listener's other requests, what that listener exposes. */
export function limitTo(request: IncomingMessage, offers: (method: string) => boolean): void {
  Reflect.set(request, OFFERS, offers);
}

export function isExposed(request: IncomingMessage, { service, signal }: { service: string; signal: string }): boolean {
  return (Reflect.get(request, OFFERS) as ((method: string) => boolean) | undefined)?.(`${service}.${signal}`) ?? true;
}

/** Whether the request came by a listener that has `expose`. */
export function isLimited(request: IncomingMessage): boolean {
  return OFFERS in request;
}
