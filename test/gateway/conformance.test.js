import test from 'ava';
import { Service } from 'signalyard';
import { conforms } from '../support/conformance.js';

/** A gateway that hosts nothing, and closes after the server behind it. */
const through = (back, front) => async (server) => {
  const gateway = Service();
  const [{ name }] = server.describe()['x-services'];
  const behind = await server[back]({ trustGateway: true });
  gateway.services.connect(name, behind.url);
  await server.listen({ listen: () => ({ url: 'gateway:', close: () => gateway.close({ timeout: 100 }) }) });
  return (await gateway[front]({ expose: [`${name}.*`] })).url;
};

conforms('HTTP to TCP', { connect: through('listenTCP', 'listenHTTP') }, test.serial);
conforms('TCP to HTTP', { connect: through('listenHTTP', 'listenTCP') }, test.serial);
