// What the runtime does with no toolkit: no validation, limits, deadlines or errors.
import { connect, createServer } from 'node:net';
import { eachCall, handlers } from '../calls.js';
import { listen } from './listen.js';

const answerTo = async ({ id, method, params }) => ({ jsonrpc: '2.0', id, result: await handlers[method](params) });

/** Reads JSON lines, and returns a function that writes them, a tick's worth at a time. */
export function jsonLines(socket, receive) {
  let unread = '';
  let unsent = '';
  const flush = () => socket.write(unsent) + (unsent = '');
  socket.setNoDelay(true).setEncoding('utf8').on('error', () => {}).on('data', (chunk) => {
    const lines = (unread + chunk).split('\n');
    unread = lines.pop();
    for (const line of lines) receive(JSON.parse(line), line);
  });
  return (message) => {
    if (unsent === '') process.nextTick(flush);
    unsent += `${JSON.stringify(message)}\n`;
  };
}

export const tcp = {
  unchecked: true,
  serve: () => listen(createServer((socket) => {
    const send = jsonLines(socket, (request) => answerTo(request).then(send));
  })),
  connect(port) {
    const pending = new Map();
    let lastId = 0;
    const send = jsonLines(connect(port, '127.0.0.1'), ({ id, result }) => {
      pending.get(id)(result);
      pending.delete(id);
    });
    return eachCall((method) => (params) => new Promise((resolve) => {
      pending.set(++lastId, resolve);
      send({ jsonrpc: '2.0', id: lastId, method, params });
    }));
  },
};

/** The request and the answer each go through `JSON.stringify` and `JSON.parse`. */
export const local = {
  unchecked: true,
  connect() {
    const copy = (message) => JSON.parse(JSON.stringify(message));
    let lastId = 0;
    return eachCall((method) => async (params) => (
      copy(await answerTo(copy({ jsonrpc: '2.0', id: ++lastId, method, params }))).result));
  },
};

const dialNats = async (servers) => (await import('@nats-io/transport-node')).connect({ servers });

export const nats = {
  unchecked: true,
  async serve({ natsUrl }) {
    const connection = await dialNats(natsUrl);
    eachCall((name) => connection.subscribe(`bare.${name}`, {
      queue: 'bare',
      callback(_error, message) {
        handlers[name](message.json()).then((answer) => message.respond(JSON.stringify(answer)));
      },
    }));
    await connection.flush();
    return natsUrl;
  },
  async connect(url) {
    const connection = await dialNats(url);
    return eachCall((name) => {
      const subject = `bare.${name}`;
      return async (data) => (await connection.request(subject, JSON.stringify(data), { timeout: 30_000 })).json();
    });
  },
};
