// About the least that a gateway could do, between our own client and server. It checks nothing and adds nothing, and
// serves one caller, whose ids it keeps.
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { jsonLines } from './bare.js';
import { listen } from './listen.js';
import { http as direct } from './signalyard.js';

export { tcp } from './signalyard.js';

export const http = {
  behind: 'tcp',
  async serve({ backend }) {
    const posts = new Map();
    const send = jsonLines(connect(new URL(backend).port, '127.0.0.1'), ({ id }, line) => {
      const { response, lines, count } = posts.get(id);
      posts.delete(id);
      if (lines.push(line) === count) response.end(`${lines.join('\n')}\n`);
    });
    const port = await listen(createServer((request, response) => {
      let body = '';
      request.setEncoding('utf8').on('data', (chunk) => (body += chunk)).on('end', () => {
        const calls = [JSON.parse(body)].flat();
        const post = { response: response.setHeader('content-type', 'application/x-ndjson'), lines: [], count: calls.length };
        for (const call of calls) {
          posts.set(call.id, post);
          send(call);
        }
      });
    }));
    return `http://127.0.0.1:${port}`;
  },
  connect: direct.connect,
};
