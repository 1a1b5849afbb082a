import type { Command } from 'commander';
import { clientFor } from '../app/urls.js';
import type { ClientChannel } from '../channel/client-channel.js';
import { ClientCore } from '../client/client-core.js';
import { readStream } from '../client/read-stream.js';
import type { CallOptions } from '../protocol/contract.js';
import { splitMethod } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import { ArrivingFile } from '../runtime/files.js';
import { HTTPClient } from '../transports/http/client.js';
import { TCPClient } from '../transports/tcp/client.js';
import { WebSocketClient } from '../transports/websocket/client.js';
import { duration, metaOf, metaOption, repeated, tokenOption } from './arguments.js';
import { readData } from './call-data.js';
import { saveFile, withFile } from './call-files.js';
import { print } from './output.js';
import { Progress } from './progress.js';
import { BY_DEFAULT, withUrl } from './server-url.js';
import { suggestionAfter } from './suggestions.js';

interface Flags {
  token?: string;
  meta?: string[];
  timeout?: number;
  progress?: boolean;
  plain?: boolean;
  file?: string[];
  type?: string;
  output?: string;
}

const INTERRUPTED = 130;

export function define(command: Command): void {
  command
    .usage('[options] [url] <service.signal> [data]')
    .argument('[url]', `such as http://localhost:7001 or tcp://localhost:7002 ${BY_DEFAULT}`)
    .argument('[service.signal]')
    .argument('[data]', 'JSON, @file, or - for standard input')
    .addOption(tokenOption())
    .addOption(metaOption())
    .option('--timeout <time>', 'milliseconds, a time such as 5m, or "none" (default: 30s)', duration)
    .option('--file <field=path>', 'a file to send as that field of the data', repeated)
    .option('--type <media-type>', 'the type of that file (default: by its extension)')
    .option('--output <path>', 'where to save a result that is a file (default: standard output)')
    .option('--progress', 'show progress even if standard error is not a terminal')
    .option('--plain', 'call any JSON-RPC 2.0 server: the method as written, and no extensions')
    .action(async () => {
      const [url, method, data] = await withUrl(command.args, 'service.signal', 2);
      await call(url, method, data, command.opts());
    });
}

async function call(url: string, method: string, given: string | undefined, flags: Flags): Promise<void> {
  const [service, signal] = flags.plain ? ['server', method] : splitMethod(method);
  if (!service || !signal) throw new Error(`"${method}" is not service.signal; for a bare method name, add --plain`);
  const meta = metaOf(flags);
  const [file, second] = flags.file ?? [];
  if (second !== undefined) throw new Error('A call can carry one file');
  if (flags.type !== undefined && file === undefined) throw new Error('--type needs --file');
  const fields = await readData(given);
  const data = file === undefined ? fields : withFile(fields, file, flags.type);

  const client = new ClientCore({ name: 'signalyard call', timeout: flags.timeout }, clientFor);
  client.connect(service, flags.plain ? plainChannel(url, meta) : url);
  const progress = new Progress(flags.progress);
  const interruption = new AbortController();
  process.once('SIGINT', () => interruption.abort());
  try {
    const options = { meta, abortSignal: interruption.signal, onUpdate: (status: unknown) => progress.show(status) };
    for await (const answer of answerTo(client, service, `${service}.${signal}`, data, options)) {
      progress.clear();
      if (typeof answer === 'string') {
        await print(`${answer}\n`);
      } else {
        interruption.signal.addEventListener('abort', () => void client.close());
        await saveFile(answer, flags.output);
      }
    }
  } catch (error) {
    if (interruption.signal.aborted) process.exitCode = INTERRUPTED;
    if (!(error instanceof ServiceError)) throw error;
    const advice = flags.plain ? '' : await suggestionAfter(error, client, method, meta);
    throw new Error(summarize(error, method) + advice, { cause: error });
  } finally {
    progress.clear();
    await client.close();
  }
}

/** A stream's items, each on one line, or else the result. One call serves for both, so nothing is asked first. */
async function* answerTo(
  client: ClientCore,
  service: string,
  method: string,
  data: unknown,
  options: CallOptions,
): AsyncGenerator<string | ArrivingFile> {
  let result: unknown;
  let hasItems = false;
  const items = readStream(async (onItem, given) => {
    result = await client.call(service, method, 'stream', data, given, onItem);
  }, options);
  for await (const item of items) {
    hasItems = true;
    yield JSON.stringify(item);
  }
  // A stream without items ends just as a call whose result is null does.
  if (hasItems || (result === null && await streams(client, service, method, options))) return;
  yield result instanceof ArrivingFile ? result : JSON.stringify(result, null, 2);
}

async function streams(client: ClientCore, service: string, method: string, { meta }: CallOptions): Promise<boolean> {
  if (client.find(service)!.plain) return false;
  return client.descriptions.of(service, meta)
    .then(({ methods }) => methods.some((signal) => signal.name === method && signal['x-stream']))
    .catch(() => false);
}

/** Plain JSON-RPC has no `meta`, so it travels as headers where there are any. */
function plainChannel(url: string, headers: Record<string, string>): ClientChannel {
  if (/^https?:/i.test(url)) return HTTPClient(url, { plain: true, headers });
  if (/^wss?:/i.test(url)) return WebSocketClient(url, { plain: true, headers });
  if (Object.keys(headers).length > 0) throw new Error('With --plain, a token and --meta need HTTP or WebSocket');
  return TCPClient(url, { plain: true });
}

function summarize({ type, code, message, origin, data }: ServiceError, method: string): string {
  const from = origin && origin !== method ? ` in ${origin}` : '';
  return `${type} (${code})${from}: ${message}${data === undefined ? '' : ` ${JSON.stringify(data)}`}`;
}
