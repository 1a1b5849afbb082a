import { inspect } from 'node:util';
import { ServiceError } from 'signalyard';
import { AMQPClient, AMQPServer } from 'signalyard/amqp';
import { freshNamespace, PASSWORD } from '../support/brokers.js';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { connected, listening, noting } from './behaviours.js';
import { listed, subscribing } from './operations.js';

const QUORUM = { 'x-queue-type': 'quorum' };

/** Declares the tests of RabbitMQ as it is operated. `plainly(work)` does `work` on a channel of the plain client. */
export function operatesRabbitMQ(test, broker, { plainly, publish, raw, ca }) {
  const failing = (seen) => noting(seen, (id) => id < 0 && Promise.reject(new ServiceError('No')));
  const depthOf = async (queue) => (await plainly((channel) => channel.checkQueue(queue))).messageCount;

  test('on quorum queues calls, retries and dead letters work, and a full queue refuses an event', async (t) => {
    const options = { queueType: 'quorum', attempts: 2, backoff: 50, maxStoredBytes: 1000, maxAge: 600_000 };
    const { url, namespace } = freshNamespace(broker(), options);
    const seen = [];
    const ledger = (s) => failing(seen)(s).on('ping', {}, () => 'pong');
    const { server, errors } = await listening(t, url, { ledger });
    const services = connected(t, url, ['ledger']);
    t.is(await services.remote('ledger', 'ping'), 'pong');
    await services.emit('placed', { id: -1 });
    await until(() => errors.length > 0);
    t.is(seen.length, 2);
    for (const queue of ['calls.ledger', 'inbox.ledger.placed', 'retry.ledger.placed.50', 'dead.ledger']) {
      const declaring = plainly((channel) => channel.assertQueue(`${namespace}.${queue}`, { arguments: {} }));
      await t.throwsAsync(declaring, { message: /inequivalent arg/ });
    }
    await server.close();
    const refusal = await until(() => services.emit('placed', { id: 1 }).then(() => false, (error) => error));
    t.regex(refusal.message, /a queue is full/);
  });

  test("an operator's queues are used as they are, and listing does not wear a dead letter out", async (t) => {
    const { url, namespace } = freshNamespace(broker(), { attempts: 1 });
    const dead = `${namespace}.dead.ledger`;
    await plainly(async (channel) => {
      await channel.assertExchange(`${namespace}.events`, 'direct', { alternateExchange: 'unrouted' });
      await channel.assertQueue(`${namespace}.inbox.ledger.placed`, { arguments: QUORUM });
      await channel.assertQueue(`${namespace}.calls.ledger`, { deadLetterExchange: 'expired' });
      await channel.assertQueue(dead, { arguments: { ...QUORUM, 'x-delivery-limit': 5 } });
    });
    const { errors } = await listening(t, url, { ledger: failing([]) });
    await connected(t, url, ['ledger']).emit('placed', { id: -1 }, { id: 'a' });
    await until(() => errors.length > 0);
    for (let reading = 0; reading < 5; reading++) await until(() => plainly((channel) => channel.get(dead)));
    for (let listing = 0; listing < 2; listing++) {
      await until(async () => await depthOf(dead) === 1);
      t.like(await listed(t, url), [{ id: 'a', reason: 'error: No', attempts: 1 }]);
    }
  });

  test("release 0.1's inbox is worked off, and its binding is undone whenever it comes back", async (t) => {
    const { url, namespace } = freshNamespace(broker());
    const [inbox, events] = [`${namespace}.inbox.ledger`, `${namespace}.events`];
    const seen = [];
    const startRelease = () => plainly(async (channel) => {
      await channel.assertExchange(events, 'direct');
      await channel.assertQueue(inbox, { durable: true });
      await channel.bindQueue(inbox, events, 'placed');
    });
    await startRelease();
    await publish(events, 'placed', '{"signalyard":1,"event":"placed","data":"left"}');
    const { server } = await listening(t, url, { ledger: subscribing(seen, 'placed') });
    const services = connected(t, url, ['ledger']);
    await services.emit('placed', 'once');
    await until(() => seen.length === 2);
    await startRelease();
    await services.emit('placed', 'twice');
    await until(() => seen.length === 4);
    await server.close();
    await services.emit('placed', 'later');
    t.deepEqual([await depthOf(inbox), await depthOf(`${inbox}.placed`)], [0, 1]);
    t.deepEqual(seen.map((each) => each.split(':')[2]).sort(), ['left', 'once', 'twice', 'twice']);
  });

  test('during a memory alarm consumers go on past their failures, and publishers are told the cause', async (t) => {
    const { url, namespace } = freshNamespace(broker(), { prefetch: 2, attempts: 1 });
    const seen = [];
    await (await listening(t, url, { ledger: failing(seen) })).server.close();
    const services = connected(t, `${url}&idleTimeout=Infinity`, ['ledger'], { retry: false });
    for (const id of [-1, -2, -3, -4, -5, 1, 2, 3, 4, 5]) await services.emit('placed', { id });
    const { control } = broker();
    await control('set_vm_memory_high_watermark', '0.0001');
    let errors;
    try {
      const refusal = await until(() => services.notify('ledger', 'ping').then(() => false, (error) => error));
      t.regex(refusal.message, /blocks publishers, because it is low on memory/);
      await t.throwsAsync(services.emit('placed', { id: 6 }), { message: /low on memory/ });
      ({ errors } = await listening(t, url, { ledger: failing(seen) }));
      await until(() => seen.length === 10);
      t.true(errors.some(({ message }) => /held up.*low on memory/.test(message)));
    } finally {
      await control('set_vm_memory_high_watermark', '0.4');
    }
    await until(async () => await depthOf(`${namespace}.dead.ledger`) === 5);
    await until(() => services.emit('placed', { id: 7 }).then(() => true));
    await until(() => seen.length === 11);
  });

  test('a missing permission is named, and a denied dead letter is kept while other events go on', async (t) => {
    const { url, namespace } = freshNamespace(broker(), { attempts: 1 });
    const seen = [];
    await (await listening(t, url, { ledger: failing(seen) })).server.close();
    // It may make only its exclusive queues, and may not write to the default exchange.
    const rights = `<<"^${namespace}.(replies|control)[.]">>, <<"^${namespace}[.]">>, <<"^${namespace}[.]">>`;
    await broker().control('eval', `rabbit_auth_backend_internal:add_user(<<"guarded">>, <<"${PASSWORD}">>, <<"test">>),
      rabbit_auth_backend_internal:set_permissions(<<"guarded">>, <<"/">>, ${rights}, <<"test">>).`);
    const guarded = url.replace('porter:', 'guarded:');
    const { errors } = await listening(t, guarded, { ledger: failing(seen) });
    const services = connected(t, guarded, ['ledger'], { retry: false });
    const refusals = [
      await t.throwsAsync(services.remote('ledger', 'ping'), { message: /access to exchange 'amq.default'/ }),
      await t.throwsAsync(listening(t, guarded, { mail: noting([]) }), { message: /access to queue '.*\.mail/ }),
    ];
    await services.emit('placed', { id: -1 });
    t.regex((await until(() => errors[0])).message, /dead letter is held up.*access to exchange 'amq.default'/);
    await services.emit('placed', { id: 1 });
    await until(() => seen.length === 2);
    t.deepEqual([errors.length, await raw.deadLetters(namespace, 'ledger')], [1, []]);
    t.notRegex(inspect([refusals, errors], { depth: 9 }), /guarded|hunter2/);
  });

  test('one amqps:// in a list makes every node use TLS', async (t) => {
    const { secureUrl, url: plainUrl } = broker();
    const { server } = await host(t, { echo: (s) => s.on('it', s.Any(), (data) => data) });
    const options = { namespace: freshNamespace(broker()).namespace, connection: { ca: ca() }, connectTimeout: 5000 };
    const nodes = `${secureUrl.replace('amqps', 'amqp')},amqps://${new URL(plainUrl).host}`;
    await t.throwsAsync(server.listen(secureUrl), { message: /certificate/ });
    t.regex((await server.listen(AMQPServer(nodes, options))).url, /^amqps:.*,amqps:/);
    t.is(await connected(t, AMQPClient(nodes, options), ['echo']).remote('echo', 'it', 1), 1);
  });
}
