import { AccountRole, generateKeyPairSigner, getTransactionSize } from '@solana/kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { changeLimits, limitsAt, NO_LIMITS } from '../../durable-objects/agent/limits.ts';
import { pickPrice } from '../../durable-objects/core/sending/priority-price.ts';
import { afterTransferFee, beforeTransferFee } from '../../program/chain/tokens.ts';
import { signDraft, sizesOf } from '../../program/chain/transactions.ts';
import { DAY_MS } from '../../schema/limits.ts';
import { seedOr } from '../harness/seed.ts';

test('the amount to send in a transfer-fee mint is the least that delivers enough', () => {
  const fee = fc.record({ bps: fc.integer({ min: 0, max: 10_000 }), maxRaw: fc.bigInt(0n, 10n ** 7n) });
  fc.assert(
    fc.property(fc.bigInt(1n, 10n ** 9n), fee, (wanted, config) => {
      const sent = beforeTransferFee(wanted, config);
      expect([
        afterTransferFee(sent, config) >= wanted,
        afterTransferFee(sent - 1n, config) < wanted,
      ]).toEqual([true, true]);
    }),
    { seed: seedOr(1), numRuns: 2000 },
  );
});

test('a priority fee follows recent fees, is higher when urgent, and stays under the cap', () => {
  const recent = [90n, 0n, 10n, 20n, 30n, 40n, 50n, 60n, 70n, 80n];
  expect([
    pickPrice(recent, false, 1000),
    pickPrice(recent, true, 1000),
    pickPrice(recent, true, 99),
    pickPrice([], true, 99),
  ]).toEqual([50n, 180n, 99n, 0n]);
});

test('a looser limit takes effect after a day, and a tighter one cancels it', () => {
  const set = changeLimits(NO_LIMITS, { maxBidRaw: 10n }, 0);
  const loosened = changeLimits(set, { maxBidRaw: 20n }, 5);
  expect([limitsAt(loosened, DAY_MS + 4).maxBidRaw, limitsAt(loosened, DAY_MS + 5).maxBidRaw]).toEqual([
    10n,
    20n,
  ]);
  expect(changeLimits(loosened, { maxBidRaw: 20n }, 99)).toEqual(loosened);
  expect(changeLimits(loosened, { maxBidRaw: 9n }, 99)).toEqual({
    maxBidRaw: 9n,
    dailyRaw: null,
    pending: null,
  });
});

test('no series of changes lets a limit rise within a day of its being set', () => {
  const change = fc.record({
    wait: fc.integer({ min: 0, max: DAY_MS / 2 }),
    cap: fc.option(fc.bigInt(0n, 9n)),
  });
  fc.assert(
    fc.property(fc.array(change), (changes) => {
      const asked = [];
      let [limits, now] = [NO_LIMITS, 0];
      for (const { wait, cap } of changes) {
        now += wait;
        limits = changeLimits(limits, { dailyRaw: cap }, now);
        asked.push({ at: now, cap: cap ?? 99n });
        const lately = asked.filter(({ at }) => at > now - DAY_MS);
        for (const { cap: limit } of lately)
          expect(limitsAt(limits, now).dailyRaw ?? 99n).toBeLessThanOrEqual(limit);
      }
    }),
    { seed: seedOr(1), numRuns: 500 },
  );
});

test("a draft's size is that of the transaction which kit signs", async () => {
  const keys = await Promise.all(Array.from({ length: 12 }, () => generateKeyPairSigner()));
  const [feePayer, program] = keys;
  const account = fc
    .constantFrom(...keys.slice(2))
    .chain((signer) =>
      fc.constantFrom(
        { address: signer.address, role: AccountRole.WRITABLE },
        { address: signer.address, role: AccountRole.READONLY_SIGNER, signer },
      ),
    );
  const instruction = fc.record({
    programAddress: fc.constant(program.address),
    accounts: fc.array(account),
    data: fc.uint8Array({ maxLength: 200, size: 'max' }),
  });
  const lifetime = { blockhash: program.address, lastValidBlockHeight: 1n };
  await fc.assert(
    fc.asyncProperty(fc.array(instruction), async (instructions) => {
      const draft = { feePayer, instructions, computeUnits: 1 };
      const [v0, v1] = await Promise.all(
        [0, 1].map(async (version) => getTransactionSize(await signDraft(draft, version, lifetime, 1n))),
      );
      expect(sizesOf(draft)).toMatchObject({ v0, v1 });
    }),
    { seed: seedOr(1), numRuns: 50 },
  );
});
