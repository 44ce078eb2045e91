import { type Address, getAddressEncoder } from '@solana/kit';
import { expect, test } from 'vitest';
import { configAddress, programDataAddress } from '../../program/client/addresses.ts';
import { setConfig } from '../../program/client/instructions.ts';
import { RESERVED_ADDRESSES } from '../../program/client/reserved.ts';
import { Sandbox, TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';

const CLOCK = 'SysvarC1ock11111111111111111111111111111111' as Address;
const DEV_WALLET_AT = 16;

test("a sysvar, a well-known program or one of the program's own accounts cannot be the dev wallet", async () => {
  const box = await Sandbox.start();
  const { programId, authority } = box;
  const own = [programId, await configAddress(programId), await programDataAddress(programId)];
  expect(RESERVED_ADDRESSES).toEqual(expect.arrayContaining([CLOCK, TOKEN_PROGRAM]));
  for (const devWallet of [...RESERVED_ADDRESSES, ...own]) {
    const { error } = await box.attempt(setConfig({ programId, authority, devWallet, minRoundSec: 60 }));
    expect(error, devWallet).toBe('invalid_settings');
  }
});

test('a config that already names a sysvar starts no SOL game', async () => {
  const box = await Sandbox.start();
  box.editAccount(await configAddress(box.programId), (data) =>
    data.set(getAddressEncoder().encode(CLOCK), DEV_WALLET_AT),
  );
  expect((await box.attempt(box.createInstruction(null))).error).toBe('invalid_settings');
  await box.create(await box.createMint(TOKEN_PROGRAM));
});
