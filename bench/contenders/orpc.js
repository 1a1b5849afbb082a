import { createServer } from 'node:http';
import { createORPCClient } from '@orpc/client';
import { RPCLink } from '@orpc/client/fetch';
import { ORPCError, os } from '@orpc/server';
import { RPCHandler } from '@orpc/server/node';
import { z } from 'zod';
import { eachCall, handlers, zodSchemas } from '../calls.js';
import { headersOf, seen, userOf } from '../guarding.js';
import { listen } from './listen.js';

export const http = {
  async serve() {
    const schemas = zodSchemas(z);
    const signedIn = os.use(({ next }) => (seen.calls++, next())).use(({ context, next }) => {
      const user = userOf(context.authorization);
      if (!user) throw new ORPCError('UNAUTHORIZED');
      return next({ context: { user } });
    });
    const handler = new RPCHandler(eachCall((name) => signedIn.input(schemas[name].data).output(schemas[name].result)
      .handler(({ input }) => handlers[name](input))));
    const server = createServer((request, response) => (
      handler.handle(request, response, { context: { authorization: request.headers.authorization } })));
    return `http://127.0.0.1:${await listen(server)}`;
  },
  connect(url, token) {
    const client = createORPCClient(new RPCLink({ url, headers: headersOf(token) }));
    return eachCall((name) => client[name]);
  },
};
