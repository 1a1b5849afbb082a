// The shop as its tests run it: it gets every repeatable call and every event twice, and loses some answers.
import { defineConfig, ServiceError } from 'signalyard';
import { deliverTwice } from 'signalyard/testing';
import shop from './signalyard.config.js';

export default defineConfig({
  ...shop,
  configure(server) {
    // An order of thirteen meets a failure between its reservation and its row.
    server.use(async (data, { method }, next) => {
      const result = await next(data);
      if (method !== 'stock.reserve' || data.lines[0].quantity !== 13) return result;
      throw new ServiceError('The answer was garbled', { type: 'garbled' });
    });
    deliverTwice(server);
  },
});
