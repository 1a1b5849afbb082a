import type { IncomingMessage } from 'node:http';

const LOOPBACK_ADDRESS = /^(::1|(::ffff:)?127(\.\d+){3})$/;
const LOOPBACK_NAME = /^((.+\.)?localhost|127(\.\d+){3}|\[::1\])$/;
const PROXY_HEADER = /^(forwarded|via|x-forwarded-.*|x-real-ip|.*-(client|connecting)-ip)$/;

const isLoopbackUrl = (url: string): boolean => LOOPBACK_NAME.test(URL.parse(url)?.hostname ?? '');

/**
 * Whether a request comes straight from this machine. The address alone does not tell: a proxy connects from loopback,
 * and so does the browser for a foreign page, or for a foreign name that has been pointed at 127.0.0.1.
 */
function isLocal({ socket, headers }: IncomingMessage): boolean {
  return LOOPBACK_ADDRESS.test(socket.remoteAddress ?? '')
    && isLoopbackUrl(`http://${headers.host}`)
    && (headers.origin === undefined || isLoopbackUrl(headers.origin))
    && !Object.keys(headers).some((name) => PROXY_HEADER.test(name));
}

export function refusalUnlessLocal(request: IncomingMessage): string | undefined {
  return isLocal(request) ? undefined : 'Activity answers only on its own machine, at localhost and without a proxy';
}
