import { assetName, balancesOf, SOL_DECIMALS, transfer } from '../../program/chain/tokens.ts';
import { draftOf } from '../../program/chain/transactions.ts';
import { decodeGame } from '../../program/client/accounts.ts';
import { gameAddress } from '../../program/client/addresses.ts';
import { COMPUTE_UNITS, createGame } from '../../program/client/instructions.ts';
import { Refusal } from '../../schema/errors.ts';
import { logError } from '../../schema/log.ts';
import type { Broker } from '../core/broker.ts';
import type { Handler, JobContext } from '../core/jobs/job-object.ts';
import type { Job } from '../core/jobs/job-store.ts';
import type { Landed } from '../core/sending/flight.ts';
import type { Ruling } from '../core/sending/held.ts';
import type { Plan } from '../core/sending/sender.ts';
import { readConfig, syncGame } from '../game/client.ts';
import { signerOf } from '../money/custody/wallets.ts';
import { bookPayments, walletFee } from '../money/payments/books.ts';
import { releaseSpendLater, reserveSpend } from '../money/spend-reservation.ts';
import type { Created, Creation } from './client.ts';

/** How often to try the next id when games made straight on the chain keep taking it. */
const ID_ATTEMPTS = 5;

/** A doubling game starts with a bid, which pays the fee and counts against limits like any other. */
async function checkFirstBid(
  broker: Broker,
  { id, input: { wallet, token } }: Job<Creation>,
  amountRaw: bigint,
): Promise<void> {
  const { BID_FEE_RAW, houseToken } = broker.settings;
  const reservation = await reserveSpend(broker, wallet.id, { id, token, amountRaw });
  if (reservation.status !== 'reserved') throw Refusal.of(reservation.failure);
  const [stakeRaw = 0n, houseRaw = 0n] = await balancesOf(broker.chain, wallet.address, [token, houseToken]);
  if (stakeRaw < amountRaw || houseRaw < BID_FEE_RAW) throw new Refusal('insufficient_balance');
}

async function plan(broker: Broker, job: Job<Creation>): Promise<Plan<number>> {
  const { wallet, ...game } = job.input;
  const { BID_FEE_RAW, DEV_WALLET, PROGRAM_ID, houseToken } = broker.settings;
  const { gameCount, minRoundSec } = await readConfig(broker);
  if (game.settings.roundDurationSec < minRoundSec) {
    throw new Refusal('invalid_input', `roundDurationSec must be at least ${minRoundSec} on this broker.`);
  }
  const creator = signerOf(broker.settings, wallet);
  const gameId = gameCount + 1;
  const parts = [
    {
      instructions: [await createGame({ ...game, programId: PROGRAM_ID, gameId, creator })],
      computeUnits: COMPUTE_UNITS.createGame as number,
    },
  ];
  if (game.initialBidRaw) {
    await checkFirstBid(broker, job, game.initialBidRaw);
    parts.push(await transfer(houseToken, creator, DEV_WALLET, BID_FEE_RAW));
  }
  return { ...draftOf(creator, parts), note: gameId };
}

/** It could land only as the game of that id. If that game has closed, nothing says whose it was. */
async function witnessCreation(
  broker: Broker,
  job: Job<Creation>,
  gameId: number,
): Promise<Ruling | undefined> {
  const { PROGRAM_ID } = broker.settings;
  if ((await readConfig(broker)).gameCount < gameId) return 'dead';
  const address = await gameAddress(PROGRAM_ID, gameId);
  const account = await broker.chain.account(address);
  if (account?.owner !== PROGRAM_ID) return undefined;
  return decodeGame(PROGRAM_ID, address, account.data).creator === job.input.wallet.address
    ? 'landed'
    : 'dead';
}

async function land({ broker, sender }: JobContext, job: Job<Creation>): Promise<Landed<number>> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await sender.land(job.id, () => plan(broker, job), {
        witness: (gameId) => witnessCreation(broker, job, gameId),
      });
    } catch (error) {
      if (!(error instanceof Refusal) || error.failure.reason !== 'game_id_taken' || attempt === ID_ATTEMPTS)
        throw error;
    }
  }
}

export function creationHandler(context: JobContext): Handler<Creation> {
  const { broker } = context;
  return {
    async run(job): Promise<Created> {
      const { wallet, token, mode, settings, initialBidRaw } = job.input;
      const { signature: tx, note: gameId } = await land(context, job);
      if (initialBidRaw) {
        const payment = walletFee(broker, job.id, wallet, tx);
        bookPayments(context, [
          { operationId: job.id, payment, state: 'used', wallet: wallet.address, gameId, outcomeTx: tx },
        ]);
      }
      // The game exists whatever happens here, and the cron handler adopts any that this misses.
      await syncGame(broker, gameId, tx).catch((error: unknown) =>
        logError('adoption_failed', error, { gameId }),
      );
      const asset = { tokenMint: assetName(token), tokenDecimals: token?.decimals ?? SOL_DECIMALS };
      const opening = initialBidRaw ? { initialBidRaw: initialBidRaw.toString() } : undefined;
      return {
        gameId,
        creator: wallet.address,
        tx,
        config: { mode, ...asset, ...settings, minBidRaw: settings.minBidRaw.toString(), ...opening },
      };
    },
    onFailed({ id, input }) {
      if (input.initialBidRaw) releaseSpendLater(context, input.wallet.id, id);
    },
  };
}
