/** The CLI, as its help describes it and as its parser answers. */
import { execFile } from 'node:child_process';
import type { Checkout } from '../checkout.ts';
import { ADDRESS, LOOPBACK_URL } from './samples.ts';
import type { Command, Snapshot } from './snapshot.ts';

/**
 * Every line has one bad value, so no command gets past its flags. The parser names all that it refuses or
 * misses, which shows whether the rest of the line was taken.
 */
const SAMPLE_LINES: Record<string, Record<string, string>> = {
  dev: {
    bare: '--var bad',
    least: `--var bad --port 1 --chain-port 2 --state dir --confirm-ms 0 --rpc-url ${LOOPBACK_URL} --local-webhooks`,
    most: '--rpc-url bad --port 65535 --chain-port 65534 --confirm-ms 20000 --var TX_VERSION=0 --var ADMIN_KEY=',
  },
  mcp: { bare: '--url bad' },
  setup: {
    bare: '--network bad',
    least: `--mint bad --network devnet --rpc-url ${LOOPBACK_URL} --rpc-url ${LOOPBACK_URL}/b --dir dir --dev-wallet ${ADDRESS}
      --min-round-sec 1 --fee ${ADDRESS}:1 --fee ${ADDRESS}:2 --fee-payer-sol 0 --faucet-sol 0.000000001
      --priority-fee 0 --program file --upgrade --rotate-master-secret`,
    most: `--dev-wallet bad --dir dir --network mainnet --rpc-url ${LOOPBACK_URL} --mint ${ADDRESS} --min-round-sec 2592000
      --fee-payer-sol 999999 --faucet-sol 999999 --priority-fee 1000000000`,
  },
  doctor: {
    bare: '--url bad',
    most: `--rpc-url bad --rpc-url ${LOOPBACK_URL} --url ${LOOPBACK_URL} --program file`,
  },
};

export async function readCommands(checkout: Checkout): Promise<Snapshot['commands']> {
  const run = (...args: string[]) =>
    new Promise<string>((resolve) => {
      execFile(process.execPath, [checkout.path('cli'), ...args], (_exit, stdout, stderr) =>
        resolve(stdout + stderr),
      );
    });

  async function commandOf(name: string): Promise<Command> {
    // A default is one word in brackets at the end of the line. Longer remarks are free to change.
    const listed = (await run(name, '--help')).matchAll(/^ +(--[\w-]+).*?(?:\(([^()\s]*)\))?$/gm);
    const refused: Command['refused'] = {};
    for (const [title, line] of Object.entries(SAMPLE_LINES[name] ?? {})) {
      const [complaint] = (await run(name, ...line.split(/\s+/))).split('Usage:');
      refused[title] = [...new Set(complaint.match(/--[a-z][\w-]*/g))];
    }
    return {
      flags: Object.fromEntries([...listed].map(([, flag, fallback]) => [flag, fallback ?? null])),
      refused,
    };
  }

  const names = [...(await run('--help')).matchAll(/^ {2}([a-z][\w-]*) {2}/gm)].map(([, name]) => name);
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await commandOf(name)])));
}
