import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { generateKeyPairSigner } from '@solana/kit';
import { expect, onTestFinished, test } from 'vitest';
import { startChain } from '../../../tools/localnet/chain.ts';
import { scratchDirectory } from '../../harness/scratch-directory.ts';
import { CONFIRMED, chainClient, newAddress, SOL } from './chain-client.ts';

const chainFile = () => join(scratchDirectory(), 'chain.sqlite');

test('accounts, history and the record of signatures survive SIGKILL', async () => {
  const file = chainFile();
  const module = new URL('../../../tools/localnet/chain.ts', import.meta.url);
  const script = `const { startChain } = await import('${module}'); console.log((await startChain({ file: process.argv[1] })).url);`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, file]);
  onTestFinished(() => child.kill('SIGKILL'));
  const payer = await generateKeyPairSigner();
  const to = await newAddress();
  const before = chainClient(String((await once(child.stdout, 'data'))[0]).trim(), payer);
  await before.result('requestAirdrop', payer.address, 5 * SOL);
  const transaction = await before.sign([before.pay(to)]);
  await before.send(transaction);
  const recorded = await before.transaction(transaction.signature);
  const slot = await before.result('getSlot', CONFIRMED);
  child.kill('SIGKILL');
  await once(child, 'exit');

  const chain = await startChain({ file });
  onTestFinished(() => chain.stop());
  const after = chainClient(chain.url, payer);
  await after.send(transaction, { skipPreflight: true });
  expect(await after.balance(to, 'processed')).toBe(SOL);
  expect(await after.balance(payer.address, 'finalized')).toBe(4 * SOL - 5000);
  expect(await after.transaction(transaction.signature)).toEqual(recorded);
  expect(await after.result('getSlot')).toBeGreaterThanOrEqual(slot);
});

test('a file that is in use, damaged or of another format is refused by name', async () => {
  const file = chainFile();
  const chain = await startChain({ file });
  await expect(startChain({ file })).rejects.toThrow('is in use by another local chain');
  await chain.stop();

  const db = new DatabaseSync(file);
  db.exec('PRAGMA user_version = 2');
  db.close();
  await expect(startChain({ file })).rejects.toThrow('it has format 2');

  writeFileSync(file, 'not a database'.repeat(100));
  await expect(startChain({ file })).rejects.toThrow(`Cannot read the chain's state in ${file}`);
});
