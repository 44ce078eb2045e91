import { resolve } from 'node:path';
import { z } from 'zod';
import { SETTING_NAMES } from '../../../schema/settings.ts';
import { integerFlag, parseFlags, pathFlag, UsageError, urlFlag } from '../flags.ts';
import { type System, startSystem } from './system.ts';

export const usage = `lastbid dev [options]

Runs a broker and a local Solana chain on 127.0.0.1.

  --port N           the broker's port (8787)
  --chain-port N     the chain's JSON-RPC port (8899)
  --state DIR        where keys, the chain and the databases are kept (.lastbid)
  --confirm-ms N     how long a transaction takes to confirm (0)
  --rpc-url URL      send the broker's RPC calls here, such as to a proxy in front of the chain
  --local-webhooks   allow webhook URLs on loopback
  --var NAME=VALUE   set one of the broker's settings; may be repeated`;

const setting = z
  .string()
  .regex(/^\w+=/, 'must be NAME=VALUE')
  .transform((text) => [text.slice(0, text.indexOf('=')), text.slice(text.indexOf('=') + 1)] as const);

function readOptions(args: string[]) {
  const flags = parseFlags(args, {
    port: integerFlag(1, 65_535).default(8787),
    'chain-port': integerFlag(1, 65_535).default(8899),
    state: pathFlag.default('.lastbid'),
    'confirm-ms': integerFlag(0, 20_000).default(0),
    'rpc-url': urlFlag.optional(),
    'local-webhooks': z.boolean().default(false),
    var: z.array(setting).default([]),
  });
  const vars = Object.fromEntries(flags.var);
  const unknown = Object.keys(vars).find((name) => !SETTING_NAMES.some((known) => known === name));
  if (unknown)
    throw new UsageError(`--var ${unknown} is not a setting. The settings are ${SETTING_NAMES.join(', ')}.`);
  if (flags.port === flags['chain-port']) throw new UsageError('--port and --chain-port must differ.');
  if (flags['local-webhooks'] && vars.NETWORK?.trim().toLowerCase() === 'mainnet') {
    throw new UsageError('--local-webhooks is refused on mainnet.');
  }
  return {
    port: flags.port,
    chainPort: flags['chain-port'],
    stateDir: resolve(flags.state),
    confirmMs: flags['confirm-ms'],
    rpcUrl: flags['rpc-url'],
    localWebhooks: flags['local-webhooks'],
    vars,
  };
}

/** A wrong setting never mends itself. Anything else may, such as a proxy that is not up yet. */
async function checkHealth({ url }: System): Promise<void> {
  const response = await fetch(`${url}/health`);
  const body = await response.text();
  if (response.ok) return;
  if (body.includes('misconfigured')) throw new Error(JSON.parse(body).message);
  console.error(`The broker is up but not healthy: ${response.status} ${body}`);
}

function greeting({ url, chain, config, stateDir }: System): string {
  return `lastbid is ready.

  Dashboard    ${url}/
  API docs     ${url}/docs
  MCP          ${url}/mcp
  Solana RPC   ${chain.url}
  Program      ${config.programId}
  House token  ${config.houseToken.mint}
  State        ${stateDir}

Connect an agent by adding this to its MCP servers, then ask it to register and play:

  { "mcpServers": { "lastbid": { "type": "http", "url": "${url}/mcp" } } }

A client that speaks only stdio runs: lastbid mcp --url ${url}
Ctrl-C stops everything.`;
}

export async function run(args: string[]): Promise<void> {
  const options = readOptions(args);
  // All state is crash-safe, so there is nothing to wind down. Miniflare kills workerd as the process exits.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(0));
  const system = await startSystem({ ...options, onLog: console.log });
  try {
    await checkHealth(system);
  } catch (error) {
    await system.stop();
    throw error;
  }
  console.log(greeting(system));
}
