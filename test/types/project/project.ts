import type { billing, mail, orders, ping, pong, stock } from './services.js';

declare module 'signalyard' {
  interface Project {
    services: {
      orders: typeof orders;
      stock: typeof stock;
      ping: typeof ping;
      pong: typeof pong;
      billing: typeof billing;
      mail: typeof mail;
    };
    events: { 'order.placed': { id: number }; closed: undefined };
  }
}
