/** The awkward states that a wallet's associated token account can be put in, and how each is put right. */
import { type Address, address, createNoopSigner, type Instruction } from '@solana/kit';
import * as spl from '@solana-program/token-2022';
import { tokenAccountAddress } from '../../../program/client/addresses.ts';
import type { Token } from '../../../program/client/state.ts';
import type { System } from '../../cli/launcher/system.ts';
import { readTokenAccount } from '../../localnet/token-layout.ts';
import { TREASURY } from '../../localnet/treasury.ts';

export const QUIRKS = ['reallocated', 'memos', 'frozen', 'closed', 'reassigned'] as const;
export type Quirk = (typeof QUIRKS)[number];

const NEW_OWNER = address('NewHo1der1111111111111111111111111111111111');
const treasury = createNoopSigner(TREASURY);

/** Only Token-2022 has extensions, only Token lets an associated account go, and the house token cannot freeze. */
export function quirksOf({ config }: System, { mint }: Token): Quirk[] {
  if (mint === config.usdc.mint) return ['frozen', 'closed', 'reassigned'];
  return ['reallocated', 'memos', mint === config.houseToken.mint ? 'closed' : 'frozen'];
}

function handOver(owned: Address, from: Address, to: Address, { tokenProgram }: Token): Instruction {
  const change = { authorityType: spl.AuthorityType.AccountOwner, newAuthority: to };
  return spl.getSetAuthorityInstruction(
    { owned, owner: createNoopSigner(from), ...change },
    { programAddress: tokenProgram },
  );
}

/** Whether a transfer to the wallet's associated account can reach the wallet. */
export async function canReceive({ chain }: System, wallet: Address, token: Token): Promise<boolean> {
  const held = readTokenAccount(chain.account(await tokenAccountAddress(wallet, token)));
  return held?.owner === wallet && held.state !== 'frozen';
}

/** Does nothing to an account that already cannot receive. */
export async function spoil({ chain }: System, wallet: Address, token: Token, quirk: Quirk): Promise<void> {
  const account = await tokenAccountAddress(wallet, token);
  const held = readTokenAccount(chain.account(account));
  if (held?.owner !== wallet || held.state === 'frozen') return;
  const { mint } = token;
  const owner = createNoopSigner(wallet);
  const on = { programAddress: token.tokenProgram };
  const makeRoom = (extension: spl.ExtensionType) =>
    spl.getReallocateInstruction({ token: account, payer: treasury, owner, newExtensionTypes: [extension] });
  const steps: Record<Quirk, () => Instruction[]> = {
    // The extension is left off, so the account ends in zeros.
    reallocated: () => [makeRoom(spl.ExtensionType.CpiGuard)],
    memos: () => [
      makeRoom(spl.ExtensionType.MemoTransfer),
      spl.getEnableMemoTransfersInstruction({ token: account, owner }),
    ],
    frozen: () => [spl.getFreezeAccountInstruction({ account, mint, owner: treasury }, on)],
    closed: () => [
      spl.getBurnInstruction({ account, mint, authority: owner, amount: held.amount }, on),
      spl.getCloseAccountInstruction({ account, destination: wallet, owner }, on),
    ],
    reassigned: () => [handOver(account, wallet, NEW_OWNER, token)],
  };
  await chain.impersonate(steps[quirk]());
}

/** Opens, thaws or takes back the account. One that is reallocated or needs memos stays so, since it can be paid. */
export async function putRight({ chain }: System, wallet: Address, token: Token): Promise<void> {
  const account = await tokenAccountAddress(wallet, token);
  const held = readTokenAccount(chain.account(account));
  const { mint, tokenProgram: programAddress } = token;
  if (!held) await chain.mintTo(mint, wallet, 0n);
  else if (held.state === 'frozen')
    await chain.impersonate([
      spl.getThawAccountInstruction({ account, mint, owner: treasury }, { programAddress }),
    ]);
  else if (held.owner !== wallet) await chain.impersonate([handOver(account, held.owner, wallet, token)]);
}
