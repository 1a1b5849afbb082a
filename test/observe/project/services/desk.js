import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { guard, ServiceError } from 'signalyard';
import { z } from 'zod';

const partner = guard('partner', ({ meta }) => Boolean(meta.partner), { reads: { meta: 'partner' } });
const masked = z.string().meta({ format: 'password' });

export async function setup(s) {
  const { exporter: { spans } } = await s.needs({ exporter: ['spans'] });
  s.on('echo', s.Any(), (data) => data)
    .on('relay', s.Any(), async (data, { remote }) => remote('desk', 'echo', data))
    .on('open', z.object({ user: z.string(), safe: z.object({ combination: masked }) }), async ({ safe }, call) => {
      const copies = { tried: safe.combination, by: call.meta.partner, jar: call.cookies.get('jar') };
      await call.remote('desk', 'echo', copies);
      // The feed has a turn while only the copies have been reported.
      await sleep(200);
      throw new ServiceError(`${safe.combination} is wrong for ${call.meta.authorization}`, { type: 'forbidden' });
    }, { guard: partner })
    .on('unlock', masked, () => true)
    .on('crash', {}, () => Promise.reject(new Error('The disk is full')))
    .on('count', {}, async function* () {
      for (let item = 1; item <= 7; item++) yield item;
    })
    .on('hold', {}, async (_data, call) => once(call.abortSignal, 'abort'))
    .on('fan', {}, async (_data, { remote }) => {
      for (let count = 0; count < 160; count++) await remote('desk', 'echo', {});
    })
    .on('traceId', {}, async (_data, { trace }) => trace.traceparent.split('-')[1])
    .on('exported', { traceId: s.String() }, ({ traceId }) => spans.getFinishedSpans()
      .filter((span) => span.spanContext().traceId === traceId)
      .map((span) => ({ spanId: span.spanContext().spanId, parentId: span.parentSpanContext?.spanId })));
}
