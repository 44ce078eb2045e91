import { generateKeyPairSigner } from '@solana/kit';
import { getTransferSolInstruction } from '@solana-program/system';
import { expect, test } from 'vitest';
import { until } from '../../harness/until.ts';
import { CONFIRMED, freshChain, memo, newAddress, SOL } from './chain-client.ts';

// Long enough that only a jump of blocks, never the test's own slowness, confirms anything.
const SLOW = { confirmMs: 20_000 };
const SLOW_BLOCKS = 100;

test('a transaction and its effects pass through each commitment together', async () => {
  const { chain, land, pay, status, balance, result, transaction } = await freshChain(SLOW);
  const to = await newAddress();
  const signature = await land([pay(to)]);
  const { slot } = await status(signature);
  const seen = async () => ({
    status: (await status(signature)).confirmationStatus,
    balances: [
      await balance(to, 'processed'),
      await balance(to, 'confirmed'),
      await balance(to, 'finalized'),
    ],
    slotReached: (await result('getSlot', CONFIRMED)) >= slot,
    inHistory: (await transaction(signature)) !== null,
  });

  expect(await seen()).toEqual({
    status: 'processed',
    balances: [SOL, 0, 0],
    slotReached: false,
    inHistory: false,
  });
  chain.jumpBlocks(SLOW_BLOCKS);
  expect(await seen()).toEqual({
    status: 'confirmed',
    balances: [SOL, SOL, 0],
    slotReached: true,
    inHistory: true,
  });
  chain.jumpBlocks(32);
  expect(await seen()).toMatchObject({ status: 'finalized', balances: [SOL, SOL, SOL] });
});

test('confirmation comes by itself, and not before its delay', async () => {
  const { send, sign, status } = await freshChain({ confirmMs: 300 });
  const transaction = await sign([memo('a')]);
  const sentAt = performance.now();
  await send(transaction);
  await until(async () => (await status(transaction.signature)).confirmationStatus !== 'processed', {
    everyMs: 5,
  });
  expect(performance.now() - sentAt).toBeGreaterThanOrEqual(300);
});

test('preflight sees only what its commitment sees', async () => {
  const { land, pay, send, sign, balance } = await freshChain(SLOW);
  const fresh = await generateKeyPairSigner();
  await land([pay(fresh.address)]);
  const spend = getTransferSolInstruction({
    source: fresh,
    destination: await newAddress(),
    amount: SOL / 2,
  });
  const transaction = await sign([spend], { feePayer: fresh });
  expect((await send(transaction)).error.data.err).toBe('AccountNotFound');
  expect((await send(transaction, { preflightCommitment: 'processed' })).result).toBe(transaction.signature);
  expect(await balance(fresh.address, 'processed')).toBe(SOL / 2 - 5000);
});

test('the confirmed slot does not go back when the delay grows', async () => {
  const { chain, land, result, status } = await freshChain();
  const signature = await land([memo('a')]);
  const slot = await result('getSlot', CONFIRMED);
  chain.setConfirmMs(SLOW.confirmMs);
  expect(await result('getSlot', CONFIRMED)).toBeGreaterThanOrEqual(slot);
  expect((await status(signature)).confirmationStatus).toBe('confirmed');
});

test('a blockhash works up to its last valid height and never after', async () => {
  const { chain, result, sign, send, status } = await freshChain();
  const lifetime = (await result('getLatestBlockhash', CONFIRMED)).value;
  const [early, late] = [await sign([memo('a')], { lifetime }), await sign([memo('b')], { lifetime })];
  chain.jumpBlocks(100);
  expect((await send(early)).result).toBe(early.signature);

  await result('localnet_expireBlockhashes');
  expect(await result('getBlockHeight')).toBeGreaterThan(lifetime.lastValidBlockHeight);
  expect((await send(early)).error.data.err).toBe('BlockhashNotFound');
  expect((await send(late, { skipPreflight: true })).result).toBe(late.signature);
  expect(await status(late.signature, { searchTransactionHistory: true })).toBeNull();
});

test('the status cache forgets, with age or on request, and a history search does not', async () => {
  const { chain, land, status } = await freshChain();
  for (const forget of [() => chain.jumpBlocks(301), () => chain.forgetStatuses()]) {
    const signature = await land([memo('a')]);
    expect(await status(signature)).not.toBeNull();
    forget();
    expect(await status(signature)).toBeNull();
    expect(await status(signature, { searchTransactionHistory: true })).toMatchObject({ err: null });
  }
});

test('the clock is wall time plus the skew, whatever the height', async () => {
  const { chain, result, land, transaction } = await freshChain();
  await result('localnet_warpClock', 3600);
  chain.warpClock(400);
  chain.jumpBlocks(1000);
  const earliest = Math.floor(Date.now() / 1000) + 4000 - 1;
  const clock = await result('getAccountInfo', 'SysvarC1ock11111111111111111111111111111111', {
    ...CONFIRMED,
    encoding: 'base64',
  });
  const { blockTime } = await transaction(await land([memo('a')]));
  const latest = Math.ceil(Date.now() / 1000) + 4000;
  for (const time of [Number(Buffer.from(clock.value.data[0], 'base64').readBigInt64LE(32)), blockTime]) {
    expect(time).toBeGreaterThanOrEqual(earliest);
    expect(time).toBeLessThanOrEqual(latest);
  }
});
