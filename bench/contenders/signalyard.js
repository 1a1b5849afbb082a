import { createServer } from 'node:http';
import { guard, HTTPClient, schema, Service, ServiceError, Services } from '../../dist/src/index.js';
import { eachCall, handlers, signalyardSchemas } from '../calls.js';
import { isGuarded, mode, seen, userOf } from '../guarding.js';
import { listen } from './listen.js';
import { postingClient } from './posting.js';

const signedIn = guard('signedIn', ({ meta }) => {
  const user = userOf(meta.authorization);
  return user && { user };
});

function signInFilter(_data, { meta }) {
  const user = userOf(meta.authorization);
  if (!user) throw new ServiceError('Sign in', { type: 'unauthorized' });
  return { user };
}

function setup(s) {
  if (isGuarded) s.use((_data, _call, next) => (seen.calls++, next()));
  if (mode === 'guarded') s.guard(signedIn);
  if (mode === 'filtered') s.filter('signedIn', signInFilter, { provides: ['user'] }).policy([{ filters: ['signedIn'] }]);
  const schemas = signalyardSchemas(s);
  const all = { ...handlers, nested: ({ text }, call) => call.remote('bench', 'echo', { text }) };
  eachCall((name) => s.on(name, schemas[name].data, all[name], { result: isGuarded ? schemas[name].result : undefined }));
}

const HOPS = isGuarded ? { forwardMeta: ['authorization'] } : {};

async function hosting() {
  const server = Service({ services: HOPS });
  await server.add('bench', setup);
  return server;
}

function signedWith(token, handle) {
  const options = { meta: { authorization: token } };
  return token ? eachCall((name) => (data) => handle[name](data, options)) : handle;
}

const connect = (channel, token) => signedWith(token, Services().connect('bench', channel));
const serveHTTP = async () => (await (await hosting()).listenHTTP({ host: '127.0.0.1' })).url;

export const tcp = { serve: async () => (await (await hosting()).listenTCP({ host: '127.0.0.1' })).url, connect };
export const http = {
  serve: serveHTTP,
  connect,
  request: (name, params) => ({ path: '/', body: { jsonrpc: '2.0', id: 1, method: `bench.${name}`, params } }),
};
export const unbatched = { serve: serveHTTP, connect: (url, token) => connect(HTTPClient(url, { batch: false }), token) };
export const nats = {
  serve: async ({ natsUrl }) => (await (await hosting()).listen(natsUrl)).url,
  connect: (url, token) => connect(`${url}?idleTimeout=Infinity`, token),
};
export const local = { connect: (_address, token) => signedWith(token, Services(HOPS).add('bench', setup)) };

/** In front of the server of `tcp`, which has a process of its own. */
export const gateway = {
  behind: 'tcp',
  async serve({ backend }) {
    const server = Service();
    server.services.connect('bench', backend);
    return (await server.listenHTTP({ host: '127.0.0.1', expose: ['bench.*'] })).url;
  },
  connect,
};

export const rest = {
  async serve() {
    const server = await hosting();
    const face = await import('../../dist/src/rest/index.js');
    const routes = Object.values(eachCall((signal) => ({ method: 'POST', path: `/${signal}`, service: 'bench', signal })));
    return `http://127.0.0.1:${await listen(createServer(face.rest(server.services, { routes })))}`;
  },
  connect: postingClient,
};

export const validation = {
  connect() {
    const schemas = signalyardSchemas(schema);
    return eachCall((name) => (data) => schemas[name].data.validate(data));
  },
};
