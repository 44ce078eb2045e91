// Starting points and endings that the program's tests share.
import { AccountRole, type Address, type Instruction } from '@solana/kit';
import { payShare, settleGame } from '../../program/client/instructions.ts';
import type { Game, Share, Token } from '../../program/client/state.ts';
import { type NewGame, Sandbox, TOKEN_2022_PROGRAM, TOKEN_PROGRAM } from '../../tools/dev/program/sandbox.ts';

export const U64_MAX = 2n ** 64n - 1n;
export const ASSETS = ['Token', 'Token-2022', 'SOL'] as const;
export type Asset = (typeof ASSETS)[number];

export async function createAsset(box: Sandbox, asset: Asset | 'fee'): Promise<Token | null> {
  if (asset === 'SOL') return null;
  const program = asset === 'Token' ? TOKEN_PROGRAM : TOKEN_2022_PROGRAM;
  return box.createMint(program, asset === 'fee' ? [box.transferFee(100)] : []);
}

/** A new game, its creator and three funded players. The dev wallet has a token account. */
export async function scene(asset: Asset | 'fee', options: NewGame = {}) {
  const box = await Sandbox.start();
  const token = await createAsset(box, asset);
  const creator = await box.holder(token);
  const [a, b, c] = [await box.holder(token), await box.holder(token), await box.holder(token)];
  if (token) await box.openTokenAccount(box.dev.address, token);
  const game = await box.create(token, { creator, ...options });
  return { box, token, game, creator, a, b, c };
}

/** A `scene` in a token. */
export async function tokenScene(asset: Exclude<Asset, 'SOL'> | 'fee', options: NewGame = {}) {
  const { token, ...rest } = await scene(asset, options);
  if (!token) throw new Error(`${asset} has no mint`);
  return { token, ...rest };
}

/** A `scene` with a fence key, and a fee in a second token that all three players hold. */
export async function batchScene(asset: Asset | 'fee', options: NewGame = {}) {
  const base = await scene(asset, options);
  const { box, a, b, c } = base;
  const fenceKey = await box.nameFenceKey(box.wallet());
  const feeToken = await box.createMint(TOKEN_2022_PROGRAM);
  await box.openTokenAccount(box.dev.address, feeToken);
  for (const { address } of [a, b, c])
    await box.mintTo(feeToken, await box.openTokenAccount(address, feeToken), 1_000_000n);
  return { ...base, fenceKey, fee: { token: feeToken, to: box.dev.address, amountRaw: 70n } };
}

/** Each bid's fate in the game's last batch, in one word. */
export function fatesOf(box: Sandbox, game: Game): string[] {
  return box.fence(game).fates.map((fate) => {
    if (!fate.landed) return fate.reason;
    return fate.borrowed ? 'borrowed' : 'landed';
  });
}

export async function settle(box: Sandbox, game: Game): Promise<Share[]> {
  box.expire(game);
  await box.run(settleGame({ game }));
  return box.read(game).shares;
}

/** Pays every unpaid share, and returns what each owner gained. */
export async function payAll(box: Sandbox, game: Game): Promise<bigint[]> {
  const gains = [];
  for (const share of box.read(game).shares.filter(({ paid }) => !paid)) {
    const before = await box.balance(share.owner, game.token);
    await box.run(payShare({ game, share }));
    gains.push((await box.balance(share.owner, game.token)) - before);
  }
  return gains;
}

export function shareOf(shares: Share[], role: Share['role']): Share {
  const share = shares.find((candidate) => candidate.role === role);
  if (!share) throw new Error(`No ${role} share`);
  return share;
}

/** The instruction with the account at `index` changed. */
export function withAccount(
  instruction: Instruction,
  index: number,
  change: { address?: Address; role?: AccountRole },
): Instruction {
  const accounts = (instruction.accounts ?? []).map(({ address, role }, i) => ({
    address,
    role,
    ...(i === index ? change : {}),
  }));
  return { ...instruction, accounts };
}

export function unsigned(instruction: Instruction, index: number): Instruction {
  return withAccount(instruction, index, { role: AccountRole.WRITABLE });
}
