import Fastify from 'fastify';
import { eachCall, handlers, jsonSchemas } from '../calls.js';
import { isGuarded, seen, userOf } from '../guarding.js';
import { postingClient } from './posting.js';

/** It has its response schemas in the bare case too, since they make it faster. They shape an answer, and check little. */
export const http = {
  serve() {
    const app = Fastify();
    if (isGuarded) {
      app.decorateRequest('user', null);
      app.addHook('onRequest', (_request, _reply, done) => (seen.calls++, done()));
      app.addHook('preValidation', (request, reply, done) => {
        request.user = userOf(request.headers.authorization);
        if (request.user) done();
        else reply.code(401).send({ message: 'Sign in' });
      });
    }
    const schemas = jsonSchemas();
    // Fastify has no calls between routes, so `nested` is a function call, and is not compared.
    const all = { ...handlers, nested: handlers.echo };
    eachCall((name) => {
      const schema = { body: schemas[name].data, response: { 200: schemas[name].result } };
      return app.post(`/${name}`, { schema }, (request) => all[name](request.body));
    });
    return app.listen({ port: 0, host: '127.0.0.1' });
  },
  connect: postingClient,
  request: (name, body) => ({ path: `/${name}`, body }),
};
