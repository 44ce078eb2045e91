/** Someone who plays straight on the chain and never tells the broker. */
import { type Address, getBase64EncodedWireTransaction, type Instruction } from '@solana/kit';
import { signDraft } from '../../../program/chain/transactions.ts';
import { createGame, placeBid } from '../../../program/client/instructions.ts';
import { DEFAULT_SETTINGS } from '../../../program/client/rules.ts';
import type { Game } from '../../../program/client/state.ts';
import { leastBidRaw } from './fee-mint.ts';
import { MIN_BID_RAW } from './moves.ts';
import type { World } from './world.ts';

/** More than the broker may offer, so full blocks favour the outsider. */
const MICRO_LAMPORTS = 150_000n;

/** Without a preflight or a wait: it may lose its race, and then lands as a failure. */
async function fire({ cast, system: { chain } }: World, instruction: Instruction): Promise<void> {
  const { value: lifetime } = await chain.rpc.getLatestBlockhash().send();
  const draft = { feePayer: cast.outsider, instructions: [instruction], computeUnits: 100_000 };
  const wire = getBase64EncodedWireTransaction(await signDraft(draft, 0, lifetime, MICRO_LAMPORTS));
  await chain.rpc.sendTransaction(wire, { encoding: 'base64', skipPreflight: true }).send();
}

/** By default it is in the outsider's own name, and high enough to beat any own-wallet bid that is on its way. */
export async function bidOnChain(
  world: World,
  game: Game,
  { bidder, overMinimumRaw = 5_000_000n }: { bidder?: Address; overMinimumRaw?: bigint } = {},
): Promise<void> {
  const { outsider, feeToken } = world.cast;
  const parties = { funder: outsider, bidder: bidder ?? outsider.address, rentPayer: outsider };
  const amountRaw = leastBidRaw(game, feeToken) + overMinimumRaw;
  await fire(world, await placeBid({ game, ...parties, amountRaw }));
}

export async function createOnChain(world: World, roundDurationSec: number): Promise<void> {
  const { programId, houseToken: token } = world.system.config;
  const settings = {
    ...DEFAULT_SETTINGS,
    minBidRaw: MIN_BID_RAW,
    roundDurationSec,
    antiSnipeThresholdSec: 0,
  };
  const gameId = (await world.table.gameCount()) + 1;
  const creator = world.cast.outsider;
  await fire(world, await createGame({ programId, gameId, creator, token, mode: 'keys', settings }));
}
