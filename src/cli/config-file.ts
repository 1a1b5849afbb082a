import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Config } from '../app/define-config.js';
import type { McpOptions } from '../mcp/index.js';
import { readEnvFile } from './env-file.js';

const NAMES = ['ts', 'mts', 'js', 'mjs', 'cjs'].map((extension) => `signalyard.config.${extension}`);

let file: string | undefined;
let loading: Promise<Config> | undefined;
/** The variables that came from `.env`. */
const added: string[] = [];

/** Finds the config file, and reads the `.env` beside it. Variables that are set already stay as they are. */
export function chooseConfig(given: string | undefined): void {
  const found = given === undefined ? NAMES.filter((name) => existsSync(name)) : [given];
  if (found.length > 1) throw new Error(`There are ${found.join(' and ')}: remove one, or choose with --config`);
  if (found.length === 0) return;
  if (!existsSync(found[0])) throw new Error(`There is no config file ${found[0]}`);
  file = resolve(found[0]);
  const variables = join(dirname(file), '.env');
  // A folder named .env is likely a Python environment.
  if (!existsSync(variables) || statSync(variables).isDirectory()) return;
  for (const [name, value] of readEnvFile(variables)) {
    if (process.env[name] !== undefined) continue;
    process.env[name] = value;
    added.push(name);
  }
}

/** A supervisor calls this, so that each process that it starts reads `.env` as it is then. */
export function forgetVariables(): void {
  for (const name of added.splice(0)) delete process.env[name];
}

export function configFile(): string | undefined {
  return file;
}

/** The config, checked and with absolute paths. Without a file it is empty. */
export function loadConfig(): Promise<Config> {
  return (loading ??= file === undefined
    ? Promise.resolve({})
    : import('./read-config.js').then(({ readConfig }) => readConfig(file!)));
}

/** Where a command on this machine reaches the server that the config describes, if there is a config. */
export async function configuredUrl(): Promise<string | undefined> {
  if (file === undefined) return undefined;
  const { http, tcp, listen = [] } = await loadConfig();
  const listed = http ?? tcp ? undefined : listen.find((place) => typeof place === 'string');
  if (listed) return listed.replace(/(?<=:\/\/)(0\.0\.0\.0|\[::\])/, 'localhost');
  const { host = 'localhost', port = 7001, tls } = http ?? tcp ?? {};
  if (!http && tcp?.path) return `unix://${tcp.path}`;
  const scheme = http || !tcp ? (tls ? 'https' : 'http') : (tls ? 'tls' : 'tcp');
  const name = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  return `${scheme}://${name.includes(':') ? `[${name}]` : name}:${port}`;
}

/** The config's `mcp`, in its long form. */
export function mcpOptionsOf({ mcp }: Config): McpOptions | undefined {
  return Array.isArray(mcp) ? { tools: mcp } : mcp as McpOptions | undefined;
}
