import type { IncomingMessage } from 'node:http';

/** The last value of an `X-Forwarded-` header, which is the proxy's own. A client can write the others. */
export function forwarded({ headers }: IncomingMessage, header: string): string | undefined {
  return (headers[header] as string | undefined)?.split(',').at(-1)!.trim() || undefined;
}

/** The address that a request came from. */
export function addressOf(request: IncomingMessage, trustProxy: boolean | undefined): string | undefined {
  return (trustProxy ? forwarded(request, 'x-forwarded-for') : undefined) ?? request.socket.remoteAddress;
}
