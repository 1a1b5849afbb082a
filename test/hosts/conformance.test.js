import test from 'ava';
import { Hono } from 'hono';
import { conforms } from '../support/conformance.js';
import { hostFetch } from './fetch-host.js';

conforms('fetchHandler in Hono', {
  async connect(server) {
    const app = new Hono().mount('/rpc', server.fetchHandler());
    return `${await hostFetch(server, app.fetch)}/rpc`;
  },
}, test.serial);
