import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { guard, ServiceError } from 'signalyard';

export const REVISIONS = ['2025-11-25', '2026-07-28'];

const signedIn = guard('signedIn', ({ meta }) => meta.authorization === 'Bearer ada' && { user: 'Ada' });
const aborted = ({ abortSignal }) => new Promise((resolve) => abortSignal.addEventListener('abort', resolve));

/** A service with a signal of every kind. `seen` gets what its handlers do. */
export const desk = (seen = []) => (s) => {
  const Person = s.Named('Person', s.Obj({ name: s.String(), email: s.Email({ opt: true }) }));
  return s
    .on('greet', { _doc: 'Greets someone.', who: Person }, ({ who }) => who, { idempotent: true, result: Person })
    .on('double', s.Integer(), (number) => number * 2, { result: s.Integer() })
    .on('nothing', {}, () => {})
    .on('whoami', { pin: s.Integer() }, (_data, { context, source, headers }) => (
      { user: context.user, address: source.address, desk: headers?.['x-desk'] }), { guard: signedIn })
    .on('take', {}, () => {
      throw new ServiceError('Only 3 left', { type: 'out_of_stock', data: { left: 3 } });
    }, { errors: { out_of_stock: { code: 1001, _doc: 'There are too few.' } } })
    .on('crash', {}, () => {
      throw new Error('the password is hunter2');
    })
    .on('place', { item: s.String() }, ({ item }) => seen.push(item), { once: true })
    .on('wait', { tag: s.String() }, async ({ tag }, call) => {
      call.update('Waiting');
      call.update({ step: 2 });
      await aborted(call);
      seen.push(`${tag} ${call.abortSignal.reason.type}`);
    })
    .on('count', { to: s.Integer(), then: s.String({ opt: true }) }, async function* ({ to, then }, call) {
      for (let next = Number(call.cursor ?? 0) + 1; next <= to; next++) yield next;
      if (then === 'fail') throw new ServiceError('Lost count', { type: 'conflict' });
      if (then === 'wait') await aborted(call);
    }, { cursor: (item) => item })
    .on('copy', { file: s.File({ maxBytes: 100 }) }, async ({ file }) => (
      new File([await file.arrayBuffer()], file.name, { type: file.type })), { result: s.File() });
};

/** The official client, connected on one revision until the test ends. */
export async function agentOn(t, revision, transport) {
  const mode = revision === REVISIONS[0] ? 'legacy' : { pin: revision };
  const agent = new Client({ name: 'test', version: '1.0.0' }, { versionNegotiation: { mode } });
  t.teardown(() => agent.close());
  await agent.connect(transport);
  t.is(agent.getNegotiatedProtocolVersion(), revision);
  return agent;
}

export function overHTTP(url, headers, fetch) {
  return new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { requestInit: { headers }, fetch });
}

/** A tool's structured result, or else what its text holds. */
export async function use(agent, name, args, options) {
  const { structuredContent, content, isError } = await agent.callTool({ name, arguments: args }, options);
  return isError ? JSON.parse(content[0].text) : structuredContent ?? content;
}

export async function toolNames(agent) {
  return (await agent.listTools()).tools.map(({ name }) => name);
}
