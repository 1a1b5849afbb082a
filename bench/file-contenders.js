// One process of the files benchmark: the server or the client of one contender. Both read the same file from
// disk, and count the bytes that arrive.
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { Service, Services } from '../dist/src/index.js';

const [key, path] = process.argv.slice(2);
const streamOf = (size) => createReadStream(path, { end: size - 1 });

async function sizeOf(chunks) {
  let size = 0;
  for await (const chunk of chunks) size += chunk.length;
  return size;
}

const fileOf = (size) => ({ name: 'a.bin', type: 'application/octet-stream', size, stream: streamOf(size) });

const CONTENDERS = {
  signalyard: {
    async serve() {
      const server = Service();
      await server.add('store', (s) => {
        const file = s.File({ maxBytes: Number.MAX_SAFE_INTEGER });
        s.on('put', { file }, (data) => sizeOf(data.file));
        s.on('get', { size: s.Integer() }, ({ size }) => fileOf(size), { result: file });
      });
      return (await server.listenHTTP()).url;
    },
    connect(url) {
      const store = Services().connect('store', url);
      return { up: (size) => store.put({ file: fileOf(size) }), down: (size) => store.get({ size }).then(sizeOf) };
    },
  },
  http: {
    async serve() {
      const server = createServer(async (incoming, response) => {
        if (incoming.method === 'POST') return response.end(String(await sizeOf(incoming)));
        const size = Number(incoming.url.slice(1));
        await pipeline(streamOf(size), response.writeHead(200, { 'content-length': size }));
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      return `http://127.0.0.1:${server.address().port}`;
    },
    connect: (url) => ({
      async up(size) {
        const outgoing = request(url, { method: 'POST', headers: { 'content-length': size } });
        const [[response]] = await Promise.all([once(outgoing, 'response'), pipeline(streamOf(size), outgoing)]);
        return Number(await text(response));
      },
      down: async (size) => sizeOf((await once(request(`${url}/${size}`).end(), 'response'))[0]),
    }),
  },
};

const contender = CONTENDERS[key];
let client;

const COMMANDS = {
  serve: () => contender.serve(),
  connect: (url) => void (client = contender.connect(url)),
  /** Resolves to the milliseconds taken. */
  async send({ direction, bytes }) {
    const start = performance.now();
    const arrived = await client[direction](bytes);
    if (arrived !== bytes) throw new Error(`${arrived} of ${bytes} bytes arrived`);
    return performance.now() - start;
  },
};

process.on('message', async ([command, given]) => process.send({ answer: await COMMANDS[command](given) }));
process.on('disconnect', () => process.exit());
process.send({});
