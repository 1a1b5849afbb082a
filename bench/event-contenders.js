// One process of the events benchmark: the consumer or the emitter of one contender. All give the same guarantees: an
// event is stored with an id and confirmed, and is parsed and checked before it is acknowledged, 100 at a time.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect as connectNats } from '@nats-io/transport-node';
import { connect as connectAmqp } from 'amqplib';
import { Service, Services } from '../dist/src/index.js';

const PREFETCH = 100;
const EVENT = { orderId: 'order-1', total: 1300 };

const textOf = (data, id = randomUUID()) => JSON.stringify({ event: 'placed', id, data });

function isValid(body) {
  const { data } = JSON.parse(body.toString());
  return typeof data.orderId === 'string' && Number.isInteger(data.total);
}

async function jetStreamAt(url) {
  const { host, username, password } = new URL(url);
  const pass = decodeURIComponent(password);
  return jetstreamManager(await connectNats({ servers: host, user: username, pass, noAsyncTraces: true }));
}

const CONTENDERS = {
  signalyard: {
    async consume(url, handled) {
      const server = Service();
      await server.add('ledger', (s) => s
        .event('placed', { orderId: s.String(), total: s.Integer() }, () => handled()));
      await server.listen(url);
    },
    connect(url) {
      const services = Services();
      services.connect('ledger', `${url}?idleTimeout=Infinity`);
      return (data) => services.emit('placed', data);
    },
  },
  jetstream: {
    async consume(url, handled) {
      const manager = await jetStreamAt(url);
      await manager.streams.add({ name: 'bare', subjects: ['bare.*'], retention: 'interest', storage: 'file' });
      await manager.consumers.add('bare', {
        durable_name: 'ledger', filter_subject: 'bare.placed', ack_policy: 'explicit',
      });
      const consumer = await manager.jetstream().consumers.get('bare', 'ledger');
      await consumer.consume({
        max_messages: PREFETCH,
        callback(message) {
          if (isValid(message.string())) handled();
          message.ack();
        },
      });
    },
    async connect(url) {
      const stream = (await jetStreamAt(url)).jetstream();
      return (data) => {
        const id = randomUUID();
        return stream.publish('bare.placed', textOf(data, id), { msgID: id });
      };
    },
  },
  amqplib: {
    async consume(url, handled) {
      const channel = await (await connectAmqp(url, { noDelay: true })).createChannel();
      await channel.assertExchange('bare', 'direct');
      await channel.assertQueue('bare.ledger', { durable: true });
      await channel.bindQueue('bare.ledger', 'bare', 'placed');
      await channel.prefetch(PREFETCH);
      await channel.consume('bare.ledger', (message) => {
        if (isValid(message.content)) handled();
        channel.ack(message);
      });
    },
    async connect(url) {
      const channel = await (await connectAmqp(url, { noDelay: true })).createConfirmChannel();
      const options = { persistent: true, mandatory: true, contentType: 'application/json' };
      return (data) => new Promise((resolve, reject) => {
        const confirmed = (error) => (error ? reject(error) : resolve());
        channel.publish('bare', 'placed', Buffer.from(textOf(data)), options, confirmed);
      });
    },
  },
};

const contender = CONTENDERS[process.argv[2]];
let [handled, emit] = [0, undefined];

const COMMANDS = {
  consume: (url) => contender.consume(url, () => ++handled),
  async connect(url) {
    emit = await contender.connect(url);
  },
  /** Resolves to how many were confirmed. */
  async emit({ inFlight, milliseconds }) {
    const end = performance.now() + milliseconds;
    let confirmed = 0;
    await Promise.all(Array.from({ length: inFlight }, async () => {
      for (; performance.now() < end; confirmed++) await emit(EVENT);
    }));
    return confirmed;
  },
  async handle(count) {
    for (const end = Date.now() + 60_000; handled < count; await sleep(1)) {
      if (Date.now() > end) throw new Error(`Only ${handled} of ${count} events were handled`);
    }
    handled -= count;
  },
};

process.on('message', async ([command, given]) => process.send({ answer: await COMMANDS[command](given) }));
process.on('disconnect', () => process.exit());
process.send({});
