import { AccountRole, type Address, isSignerRole } from '@solana/kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RENT_SOURCES } from '../../program/client/batch.ts';
import { batchBid } from '../../tools/dev/program/sandbox.ts';
import { seedOr } from '../harness/seed.ts';
import { everyInstruction, WORLDS } from './every-instruction.ts';
import { ASSETS, batchScene, fatesOf, U64_MAX } from './scenes.ts';

const edits = <T>(value: fc.Arbitrary<T>) => fc.array(fc.tuple(fc.nat(60), value), { maxLength: 2 });

test.each(WORLDS)(
  'in %s, mangled instructions from a penniless stranger never panic and move money only to its owner',
  async (asset) => {
    const { box, instructions, decoys } = await everyInstruction(asset);
    const templates = Object.values(instructions);
    const stranger = box.wallet(0n).address;
    const named = templates.flatMap(({ accounts = [] }) => accounts.map(({ address }) => address));
    const pool = [...new Set([stranger, ...named, ...Object.values(decoys).flat()])];

    const roleOf = (address: Address) => {
      if (address === box.programId) return AccountRole.READONLY;
      return address === stranger ? AccountRole.WRITABLE_SIGNER : AccountRole.WRITABLE;
    };

    const mangled = fc.record({
      template: fc.constantFrom(...templates),
      bytes: edits(fc.nat(255)),
      data: fc.oneof(
        { weight: 5, arbitrary: fc.constant(null) },
        { weight: 1, arbitrary: fc.uint8Array({ maxLength: 60 }) },
      ),
      swaps: edits(fc.constantFrom(...pool)),
      extra: fc.array(fc.constantFrom(...pool), { maxLength: 8 }),
      strangerSigns: fc.boolean(),
    });

    const honest = [];
    for (const template of templates) {
      if (template.accounts?.some(({ role }) => isSignerRole(role))) continue;
      honest.push((await box.simulate(template)).moved);
    }

    const errors = new Set<string | null>();
    for (const { template, bytes, swaps, extra, strangerSigns, ...input } of fc.sample(mangled, {
      seed: seedOr(7),
      numRuns: 850,
    })) {
      const data = Uint8Array.from(input.data ?? template.data ?? []);
      for (const [at, byte] of bytes) if (at < data.length) data[at] = byte;
      const addresses = (template.accounts ?? []).map(({ address, role }) =>
        strangerSigns && isSignerRole(role) ? stranger : address,
      );
      for (const [at, address] of swaps) addresses[at % addresses.length] = address;
      const accounts = [...addresses, ...extra].map((address) => ({
        address,
        role: roleOf(address),
      }));

      const { error, moved } = await box.simulate({ ...template, accounts, data });
      errors.add(error);
      expect(error ?? 'ok').toMatch(/^[a-z_]+$|^custom program error/);
      if (error) continue;
      // Only the steps that anyone may take succeed, and they move just what an honest call moves.
      expect(honest).toContainEqual(moved);
    }
    expect([...errors]).toEqual(
      expect.arrayContaining([null, 'invalid_instruction', 'wrong_account', 'missing_signature']),
    );
  },
  60_000,
);

test.each([...ASSETS, 'fee'] as const)(
  'in %s, no terms, bidder or referrer make a batch fail, and a batch in which none lands moves nothing',
  async (asset) => {
    const { box, game, a, b, c, fenceKey, fee } = await batchScene(asset);
    const funders = [a, b, c, fenceKey, box.dev, box.wallet(0n), box.wallet(3_000_000n)];
    const { accounts = [] } = await box.batch(game, fenceKey, [batchBid(a, { fee }), batchBid(b, { fee })]);
    const anyone = fc.constantFrom(...[...accounts, ...funders].map(({ address }) => address));
    const amount = fc.oneof(
      { weight: 6, arbitrary: fc.bigInt(0n, 5000n) },
      { weight: 2, arbitrary: fc.bigInt(0n, 3_000_000n) },
      { weight: 1, arbitrary: fc.bigInt(0n, U64_MAX) },
    );
    const bid = fc.record({
      funder: fc.constantFrom(...funders),
      bidder: anyone,
      referrer: fc.option(anyone, { nil: undefined }),
      floorRaw: amount,
      ceilingRaw: fc.oneof(amount, fc.constant(U64_MAX)),
      fee: fc.option(
        amount.map((amountRaw) => ({ ...fee, amountRaw })),
        { nil: undefined, freq: 2 },
      ),
      repayLamports: amount,
      rent: fc.constantFrom(...RENT_SOURCES),
    });

    const seen = new Set<string>();
    for (const bids of fc.sample(fc.array(bid, { maxLength: 5 }), { seed: seedOr(8), numRuns: 200 })) {
      const batch = await box.batch(game, fenceKey, bids);
      const { moved } = await box.simulate(batch);
      const { events } = await box.run(batch);
      const fates = fatesOf(box, game);
      expect(fates).toHaveLength(bids.length);
      expect(events).toHaveLength(box.fence(game).fates.filter(({ landed }) => landed).length);
      if (events.length === 0) expect(moved).toEqual({});
      for (const fate of fates) seen.add(fate);
    }
    expect([...seen]).toEqual(
      expect.arrayContaining([
        'landed',
        'below_minimum',
        'insufficient_balance',
        'wrong_account',
        'invalid_referrer',
      ]),
    );
  },
  60_000,
);
