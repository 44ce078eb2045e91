import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSolanaRpc } from '@solana/kit';
import { freePort, HOST, isPortFree } from '../../tools/cli/launcher/ports.ts';

const START_TIMEOUT_MS = 150_000;
const DYNAMIC_PORTS = 40;

async function freeRange(length: number): Promise<number> {
  for (let attempt = 0; attempt < 20; attempt++) {
    const first = await freePort();
    const free = await Promise.all(Array.from({ length }, (_, offset) => isPortFree(first + offset)));
    if (!free.includes(false)) return first;
  }
  throw new Error(`Found no ${length} free ports in a row.`);
}

/** Starts `solana-test-validator` from PATH on loopback, and resolves once it finalizes blocks. */
export async function startValidator(ledgerDir: string) {
  // The port after the RPC's is taken for its WebSocket.
  const port = await freeRange(4 + DYNAMIC_PORTS);
  const flags = {
    ledger: ledgerDir,
    'bind-address': HOST,
    'rpc-port': port,
    'faucet-port': port + 2,
    'gossip-port': port + 3,
    'dynamic-port-range': `${port + 4}-${port + 3 + DYNAMIC_PORTS}`,
  };
  const args = Object.entries(flags).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const child = spawn('solana-test-validator', [...args, '--quiet']);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
    });
  }
  await once(child, 'spawn').catch((cause) => {
    throw new Error('solana-test-validator is not on PATH.', { cause });
  });
  const closed = once(child, 'close');
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const stop = async () => void (await Promise.all([kill(), closed]));

  const url = `http://${HOST}:${port}`;
  const rpc = createSolanaRpc(url);
  for (const giveUpAt = Date.now() + START_TIMEOUT_MS; child.exitCode === null && Date.now() < giveUpAt; ) {
    const slot = await rpc
      .getSlot({ commitment: 'finalized' })
      .send()
      .catch(() => 0n);
    if (slot > 0n) return { url, rpc, stop };
    await sleep(500);
  }
  await stop();
  throw new Error(`solana-test-validator did not start:\n${output}`);
}
