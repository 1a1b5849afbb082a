// Serves every case on every channel with the package that the first argument names, and sends the parent their URLs.
import { CASES, CHANNELS } from './cases.js';

const signalyard = await import(process.argv[2]);
const served = [];
for (const [title, { serve }] of Object.entries(CASES)) {
  for (const channel of CHANNELS) {
    const server = signalyard.Service({ onError() {} });
    await server.add('subject', (s) => serve(s, { server, signalyard }));
    const { url } = await server[channel === 'TCP' ? 'listenTCP' : 'listenHTTP']({ host: '127.0.0.1', port: 0 });
    served.push({ title, channel, url: channel === 'WebSocket' ? url.replace('http', 'ws') : url });
  }
}
process.once('disconnect', () => process.exit()).send(served);
