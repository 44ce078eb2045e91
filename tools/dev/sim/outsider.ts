/** Someone who plays straight on the chain and never tells the broker. */
import { getBase64EncodedWireTransaction, type Instruction } from '@solana/kit';
import { signDraft } from '../../../program/chain/transactions.ts';
import { createGame, placeBid } from '../../../program/client/instructions.ts';
import { DEFAULT_SETTINGS, effectiveMin } from '../../../program/client/rules.ts';
import type { Game } from '../../../program/client/state.ts';
import { MIN_BID_RAW } from './moves.ts';
import type { World } from './world.ts';

/** Without a preflight or a wait: it may lose its race, and then lands as a failure. */
async function fire({ cast, system: { chain } }: World, instruction: Instruction): Promise<void> {
  const { value: lifetime } = await chain.rpc.getLatestBlockhash().send();
  const draft = { feePayer: cast.outsider, instructions: [instruction], computeUnits: 100_000 };
  const wire = getBase64EncodedWireTransaction(await signDraft(draft, 0, lifetime, 0n));
  await chain.rpc.sendTransaction(wire, { encoding: 'base64', skipPreflight: true }).send();
}

/** High enough to beat any own-wallet bid that is on its way. */
export async function bidOnChain(world: World, game: Game): Promise<void> {
  const { outsider } = world.cast;
  const parties = { funder: outsider, bidder: outsider.address, rentPayer: outsider };
  await fire(world, await placeBid({ game, ...parties, amountRaw: effectiveMin(game) + 1_000_000n }));
}

export async function createOnChain(world: World): Promise<void> {
  const { programId, houseToken: token } = world.system.config;
  const settings = {
    ...DEFAULT_SETTINGS,
    minBidRaw: MIN_BID_RAW,
    roundDurationSec: 6,
    antiSnipeThresholdSec: 0,
  };
  const gameId = (await world.table.gameCount()) + 1;
  const creator = world.cast.outsider;
  await fire(world, await createGame({ programId, gameId, creator, token, mode: 'keys', settings }));
}
