import { Server } from 'node:net';
import { Errors, ServiceBroker } from 'moleculer';
import { freePort } from '../../test/support/ports.js';
import { eachCall, handlers, moleculerSchemas } from '../calls.js';
import { isGuarded, seen, userOf } from '../guarding.js';

// Its TCP transporter has no option for the address to listen on, and would take them all.
const { listen } = Server.prototype;
Server.prototype.listen = function (where, ...rest) {
  return listen.call(this, typeof where === 'object' ? { ...where, host: '127.0.0.1' } : where, ...rest);
};

const middlewares = isGuarded ? [{ localAction: (next) => (ctx) => (seen.calls++, next(ctx)) }] : [];

function signIn(ctx) {
  ctx.locals.user = userOf(ctx.meta.authorization);
  if (!ctx.locals.user) throw new Errors.MoleculerClientError('Sign in', 401);
}

function withService(broker) {
  const schemas = moleculerSchemas();
  const all = eachCall((name) => (ctx) => handlers[name](ctx.params));
  all.nested = (ctx) => ctx.call('bench.echo', { text: ctx.params.text });
  const action = (name) => {
    const [params, result] = [schemas[name].data, schemas[name].result].map(({ props }) => ({ $$strict: true, ...props }));
    const check = broker.validator.compile(result);
    const after = (_ctx, answer) => {
      if (check(answer) !== true) throw new Errors.MoleculerServerError('A wrong result');
      return answer;
    };
    return { params, handler: all[name], ...isGuarded && { hooks: { before: signIn, after } } };
  };
  broker.createService({ name: 'bench', actions: eachCall(action) });
  return broker;
}

/** The nodes are listed, and discovery is off, so that nothing leaves loopback. */
function tcpBroker(nodeID, urls) {
  const options = { udpDiscovery: false, useHostname: false, urls };
  return new ServiceBroker({ nodeID, logger: false, middlewares, transporter: { type: 'TCP', options } });
}

const clientOf = (broker, authorization) => eachCall((name) => {
  const action = `bench.${name}`;
  // It writes to the options, so each call needs its own.
  return (data) => broker.call(action, data, authorization && { meta: { authorization } });
});

let caller;

export const tcp = {
  async serve() {
    const urls = [`127.0.0.1:${await freePort()}/server`, `127.0.0.1:${await freePort()}/client`];
    await withService(tcpBroker('server', urls)).start();
    return urls;
  },
  async connect(urls, token) {
    if (!caller) await (caller = tcpBroker('client', urls)).start();
    await caller.waitForServices('bench', 30_000, 100);
    return clientOf(caller, token);
  },
};

export const local = {
  async connect(_address, token) {
    const broker = withService(new ServiceBroker({ logger: false, middlewares }));
    await broker.start();
    return clientOf(broker, token);
  },
};
