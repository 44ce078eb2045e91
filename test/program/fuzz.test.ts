import { AccountRole, type Address, isSignerRole } from '@solana/kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seedOr } from '../harness/seed.ts';
import { everyInstruction } from './every-instruction.ts';
import { ASSETS } from './scenes.ts';

const edits = <T>(value: fc.Arbitrary<T>) => fc.array(fc.tuple(fc.nat(60), value), { maxLength: 2 });

test.each(ASSETS)(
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
      numRuns: 700,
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
