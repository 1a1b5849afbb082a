import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import test from 'ava';
import {
  HTTPClient, HTTPRoundRobinClient, LocalServiceClient, StreamClient, StreamServer, TCPClient,
} from 'signalyard';
import { conforms } from '../support/conformance.js';

const pairs = {
  'in-process': (server) => LocalServiceClient(server),
  HTTP: async (server) => HTTPClient('http://localhost', (await server.listenHTTP()).port),
  'HTTP without batches': async (server) => HTTPClient((await server.listenHTTP()).url, { batch: false }),
  'round-robin HTTP': async (server) => (
    HTTPRoundRobinClient([(await server.listenHTTP()).url, (await server.listenHTTP()).url])),
  TCP: async (server) => TCPClient('localhost', (await server.listenTCP()).port),
  'a Unix socket': async (server) => (await server.listenTCP({ path: join(tmpdir(), `${randomUUID()}.sock`) })).url,
  WebSocket: async (server) => (await server.listenHTTP()).url.replace('http', 'ws'),
  async 'a stream'(server) {
    const [up, down] = [new PassThrough(), new PassThrough()];
    await server.listen(StreamServer({ readable: up, writable: down }));
    return StreamClient({ readable: down, writable: up });
  },
  async 'a gzip pipe'(server) {
    const [up, down] = [createGzip(), createGzip()];
    await server.listen(StreamServer({ readable: up.pipe(createGunzip()), writable: down }));
    return StreamClient({ readable: down.pipe(createGunzip()), writable: up });
  },
};

for (const [name, connect] of Object.entries(pairs)) conforms(name, { connect }, test.serial);
