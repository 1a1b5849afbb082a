import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { eachCall, handlers } from '../calls.js';
import { seen, userOf } from '../guarding.js';

const { Bench } = grpc.loadPackageDefinition(loadSync(fileURLToPath(new URL('bench.proto', import.meta.url))));

/** Protocol buffers check types, and no other constraint. */
export const http2 = {
  unchecked: true,
  serve() {
    const server = new grpc.Server();
    const methods = eachCall((name) => async ({ request, metadata }, done) => {
      seen.calls++;
      if (!userOf(metadata.get('authorization')[0])) return done({ code: grpc.status.UNAUTHENTICATED });
      done(null, await handlers[name](request));
    });
    server.addService(Bench.service, methods);
    return promisify(server.bindAsync.bind(server))('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
  },
  connect(port, token) {
    const options = { 'grpc.enable_http_proxy': 0 };
    const client = new Bench(`ipv4:127.0.0.1:${port}`, grpc.credentials.createInsecure(), options);
    const metadata = new grpc.Metadata();
    if (token) metadata.set('authorization', token);
    return eachCall((name) => (data) => new Promise((resolve, reject) => {
      client[name](data, metadata, (error, answer) => (error ? reject(error) : resolve(answer)));
    }));
  },
};
