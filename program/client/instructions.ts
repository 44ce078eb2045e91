import { AccountRole, type Address, type Instruction, type TransactionSigner } from '@solana/kit';
import {
  configAddress,
  gameAddress,
  MEMO_PROGRAM,
  playerAddress,
  programDataAddress,
  tokenAccountAddress,
  vaultAddress,
} from './addresses.ts';
import * as generated from './generated/instructions/index.ts';
import type { Game, GameSettings, Share, Token } from './state.ts';

const COMMON_PROGRAMS: string[] = [
  MEMO_PROGRAM,
  '11111111111111111111111111111111',
  'ComputeBudget111111111111111111111111111111',
  'TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA',
  'TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb',
  'ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL',
];

/**
 * Limits to request. Each is the dearest case measured, plus 30,000 where the program searches for
 * a bump: that is 20 more tries, which one address in a million needs.
 */
export const COMPUTE_UNITS = {
  setConfig: 50_000,
  createGame: 65_000,
  placeBid: 50_000,
  burnKey: 1_500,
  claimDividend: 45_000,
  settleGame: 80_000,
  payShare: 50_000,
  closePlayer: 1_500,
  closeGame: 55_000,
  cancelGame: 55_000,
  setFenceKey: 35_000,
} as const satisfies Record<string, number>;

const at = ({ programId }: { programId: Address }) => ({ programAddress: programId });
const playerOf = (game: Game, wallet: Address) => playerAddress(game.programId, game.address, wallet);

async function depositAccounts(token: Token | null, funder: Address) {
  if (!token) return {};
  return {
    mint: token.mint,
    tokenProgram: token.tokenProgram,
    source: await tokenAccountAddress(funder, token),
  };
}

type Destination = {
  /**
   * Another token account of the payee, for one whose associated account has a new owner. It must have no
   * delegate, and no close authority but the payee. A SOL game ignores it.
   */
  tokenAccount?: Address;
};

async function payoutAccounts({ address, vault, token }: Game, owner: Address, other?: Address) {
  const accounts = { game: address, vault, memoProgram: MEMO_PROGRAM };
  if (!token) return accounts;
  const associated = await tokenAccountAddress(owner, token);
  const tokenAccount = other ?? associated;
  const associatedAccount = tokenAccount === associated ? undefined : associated;
  return { ...accounts, mint: token.mint, tokenProgram: token.tokenProgram, tokenAccount, associatedAccount };
}

async function closingAccounts(game: Game, tokenAccount?: Address) {
  return {
    ...(await payoutAccounts(game, game.devWallet, tokenAccount)),
    creator: game.creator,
    devWallet: game.devWallet,
  };
}

/**
 * A payee is writable only where it may be paid lamports. It is any address, and kit will not
 * compile a transaction that writes to a program it calls, so one hostile referrer would otherwise
 * sink every instruction that shares its transaction.
 */
export function payeeRole(game: Game, payee: Address): AccountRole {
  const isProgram = payee === game.programId || COMMON_PROGRAMS.includes(payee);
  return game.token || isProgram ? AccountRole.READONLY : AccountRole.WRITABLE;
}

function withPayees(game: Game, positions: number[], instruction: Instruction): Instruction {
  const accounts = instruction.accounts?.map((account, i) =>
    positions.includes(i) ? { ...account, role: payeeRole(game, account.address) } : account,
  );
  return { ...instruction, accounts };
}

/** A payout's last account is the associated one, which is left off unless it is needed as proof. */
function asPayout(game: Game, payeeAt: number, instruction: Instruction): Instruction {
  const { accounts = [] } = instruction;
  const hasProof = accounts.at(-1)?.address !== game.programId;
  return withPayees(game, [payeeAt], {
    ...instruction,
    accounts: hasProof ? accounts : accounts.slice(0, -1),
  });
}

/** Creates the config, or changes it. */
export async function setConfig(input: {
  programId: Address;
  authority: TransactionSigner;
  devWallet: Address;
  minRoundSec: number;
}): Promise<Instruction> {
  const config = await configAddress(input.programId);
  const programData = await programDataAddress(input.programId);
  return generated.getSetConfigInstruction({ ...input, config, programData }, at(input));
}

/** `authority` is the upgrade authority or the current fence key. */
export async function setFenceKey(input: {
  programId: Address;
  authority: TransactionSigner;
  fenceKey: Address;
}): Promise<Instruction> {
  const config = await configAddress(input.programId);
  const programData = await programDataAddress(input.programId);
  return generated.getSetFenceKeyInstruction({ ...input, config, programData }, at(input));
}

/** A doubling game needs `initialBidRaw`, and reads only `roundDurationSec` from the settings. */
export async function createGame(input: {
  programId: Address;
  gameId: number;
  creator: TransactionSigner;
  token: Token | null;
  mode: Game['mode'];
  settings: GameSettings;
  initialBidRaw?: bigint;
}): Promise<Instruction> {
  const { programId, gameId, creator, settings, initialBidRaw = 0n } = input;
  const game = await gameAddress(programId, gameId);
  const accounts = {
    creator,
    game,
    config: await configAddress(programId),
    vault: await vaultAddress(programId, game),
    ...(await depositAccounts(input.token, creator.address)),
  };
  const mode = input.mode === 'keys' ? 0 : 1;
  return generated.getCreateGameInstruction(
    { ...accounts, gameId, mode, settings, initialBidRaw },
    at(input),
  );
}

export async function placeBid(input: {
  game: Game;
  funder: TransactionSigner;
  bidder: Address;
  rentPayer: TransactionSigner;
  amountRaw: bigint;
  referrer?: Address | null;
  expectedBidCount?: number | null;
}): Promise<Instruction> {
  const { game, funder, bidder, rentPayer, amountRaw, expectedBidCount = null } = input;
  const accounts = {
    funder,
    bidder,
    rentPayer,
    game: game.address,
    vault: game.vault,
    player: game.mode === 'keys' ? await playerOf(game, bidder) : undefined,
    referrer: input.referrer ?? undefined,
    ...(await depositAccounts(game.token, funder.address)),
  };
  return withPayees(
    game,
    [1, 7],
    generated.getPlaceBidInstruction({ ...accounts, amountRaw, expectedBidCount }, at(game)),
  );
}

export async function burnKey({
  game,
  holder,
}: {
  game: Game;
  holder: TransactionSigner;
}): Promise<Instruction> {
  const player = await playerOf(game, holder.address);
  return generated.getBurnKeyInstruction({ holder, game: game.address, player }, at(game));
}

/** The token account must exist. */
export async function claimDividend({
  game,
  holder,
  tokenAccount,
}: { game: Game; holder: Address } & Destination): Promise<Instruction> {
  const accounts = {
    ...(await payoutAccounts(game, holder, tokenAccount)),
    player: await playerOf(game, holder),
  };
  return asPayout(game, 3, generated.getClaimDividendInstruction({ ...accounts, owner: holder }, at(game)));
}

export async function settleGame({ game }: { game: Game }): Promise<Instruction> {
  return generated.getSettleGameInstruction({ game: game.address }, at(game));
}

/** The token account must exist. */
export async function payShare({
  game,
  share,
  tokenAccount,
}: { game: Game; share: Share } & Destination): Promise<Instruction> {
  const accounts = await payoutAccounts(game, share.owner, tokenAccount);
  return asPayout(
    game,
    2,
    generated.getPayShareInstruction({ ...accounts, owner: share.owner, index: share.index }, at(game)),
  );
}

export async function closePlayer(input: {
  game: Game;
  wallet: Address;
  rentPayer: Address;
}): Promise<Instruction> {
  const { game, wallet, rentPayer } = input;
  const player = await playerOf(game, wallet);
  return generated.getClosePlayerInstruction({ game: game.address, player, rentPayer }, at(game));
}

/** The dev wallet needs a token account only if the vault holds stray tokens. */
export async function closeGame({ game, tokenAccount }: { game: Game } & Destination): Promise<Instruction> {
  return asPayout(
    game,
    3,
    generated.getCloseGameInstruction(await closingAccounts(game, tokenAccount), at(game)),
  );
}

export async function cancelGame({
  game,
  caller,
  tokenAccount,
}: {
  game: Game;
  caller: TransactionSigner;
} & Destination): Promise<Instruction> {
  return asPayout(
    game,
    3,
    generated.getCancelGameInstruction({ ...(await closingAccounts(game, tokenAccount)), caller }, at(game)),
  );
}
