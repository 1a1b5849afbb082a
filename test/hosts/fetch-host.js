import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** Hosts a fetch handler on Node, as Next.js does: a hang-up aborts the request's signal. Closes with `server`. */
export async function hostFetch(server, handler) {
  const plain = createServer(async (incoming, outgoing) => {
    const hangUp = new AbortController();
    outgoing.on('close', () => outgoing.writableFinished || hangUp.abort());
    const { method, headers, url } = incoming;
    const body = method === 'POST' ? ReadableStream.from(incoming) : undefined;
    const request = new Request(`http://${headers.host}${url}`, {
      method, headers, body, duplex: 'half', signal: hangUp.signal,
    });
    const response = await handler(request, incoming.socket.remoteAddress);
    outgoing.writeHead(response.status, [...response.headers].flat());
    if (response.body) await pipeline(Readable.fromWeb(response.body), outgoing).catch(() => {});
    else outgoing.end();
  });
  await once(plain.listen(0, '127.0.0.1'), 'listening');
  return closingWith(server, `http://127.0.0.1:${plain.address().port}`, async () => {
    plain.close();
    setTimeout(() => plain.closeAllConnections(), 200);
    await once(plain, 'close');
  });
}

/** Runs `close` once `server` has drained, and resolves to `url`. */
export async function closingWith(server, url, close) {
  return (await server.listen({ listen: () => ({ url, close }) })).url;
}
