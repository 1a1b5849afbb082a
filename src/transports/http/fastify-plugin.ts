import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';

/** For Fastify: `app.register(handler.fastify, { prefix })`. */
export type FastifyPlugin = (app: unknown) => Promise<void>;

/** The parts of Fastify that mounting needs, so that it is no dependency. */
interface App {
  prefix: string;
  removeAllContentTypeParsers(): void;
  addContentTypeParser(type: string, parser: () => Promise<void>): void;
  all(path: string, handler: (request: { raw: IncomingMessage }, reply: Reply) => void): void;
}

interface Reply {
  raw: ServerResponse;
  getHeaders(): OutgoingHttpHeaders;
  hijack(): void;
  callNotFound(): void;
}

type Handler = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

/** Mounts a handler as routes, so that the app's hooks run first. Bodies are left for the handler to read. @internal */
export function fastifyPluginOf(handler: Handler): FastifyPlugin {
  return async (given) => {
    const app = given as App;
    const depth = app.prefix.split('/').filter(Boolean).length;
    // By segments, since a prefix may have parameters in it.
    const prefix = new RegExp(`^(/+[^/?]+){${depth}}`);
    const serve = ({ raw: request }: { raw: IncomingMessage }, reply: Reply): void => {
      const { url = '/' } = request;
      const baseUrl = prefix.exec(url)?.[0] ?? '';
      let isOurs = true;
      for (const [name, value] of Object.entries(reply.getHeaders())) reply.raw.setHeader(name, value!);
      Object.assign(request, { baseUrl, url: url.slice(baseUrl.length).replace(/^\/?/, '/') });
      handler(request, reply.raw, () => (isOurs = false));
      request.url = url;
      if (isOurs) reply.hijack();
      else reply.callNotFound();
    };
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', async () => {});
    app.all('/*', serve);
    if (depth > 0) app.all('', serve);
  };
}
