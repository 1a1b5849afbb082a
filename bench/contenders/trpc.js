import { createTRPCClient, httpBatchLink, httpLink } from '@trpc/client';
import { initTRPC, TRPCError } from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { z } from 'zod';
import { eachCall, handlers, zodSchemas } from '../calls.js';
import { headersOf, seen, userOf } from '../guarding.js';
import { listen } from './listen.js';

async function serve() {
  const { router, procedure } = initTRPC.create();
  const signedIn = procedure.use(({ next }) => (seen.calls++, next())).use(({ ctx, next }) => {
    const user = userOf(ctx.authorization);
    if (!user) throw new TRPCError({ code: 'UNAUTHORIZED' });
    return next({ ctx: { user } });
  });
  const schemas = zodSchemas(z);
  const procedures = eachCall((name) => signedIn.input(schemas[name].data).output(schemas[name].result)
    .mutation(({ input }) => handlers[name](input)));
  const createContext = ({ req }) => ({ authorization: req.headers.authorization });
  return `http://127.0.0.1:${await listen(createHTTPServer({ router: router(procedures), createContext }))}`;
}

const connectBy = (link) => (url, token) => {
  const client = createTRPCClient({ links: [link({ url, headers: headersOf(token) })] });
  return eachCall((name) => (data) => client[name].mutate(data));
};

export const plain = { serve, connect: connectBy(httpLink) };
export const batched = { serve, connect: connectBy(httpBatchLink) };
