import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { TOKEN } from './guarding.js';

export const hasWrk = () => !spawnSync('wrk', ['--version']).error;

/** Every answer must be the echo. JSON-RPC gives its errors with status 200, so the body is read. */
const scriptFor = (body, token) => `
  wrk.method = "POST"
  wrk.body = [==[${JSON.stringify(body)}]==]
  wrk.headers["content-type"] = "application/json"
  ${token ? `wrk.headers["authorization"] = "${token}"` : ''}
  function response(status, headers, body)
    if not body:find('{"text":"hello"}', 1, true) then os.exit(1) end
  end`;

/** A contender's server under wrk, with no client of its own to share the cores. wrk counts in whole seconds. */
export async function measureWithWrk({ key, address, server }, { call, inFlight, milliseconds }) {
  const { path, body } = await server.ask('request', call);
  const folder = mkdtempSync(join(tmpdir(), 'signalyard-wrk-'));
  try {
    const script = join(folder, 'post.lua');
    writeFileSync(script, scriptFor(body, key.includes(' ') && TOKEN));
    const seconds = Math.ceil(milliseconds / 1000);
    const { stdout } = await promisify(execFile)('wrk', ['-t1', `-c${inFlight}`, `-d${seconds}s`, '-s', script, address + path]);
    return { rate: Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)[1]) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
