/** For a browser wallet, which has its own key and no RPC: the broker builds, the wallet signs, the broker relays. */
import { z } from 'zod';
import { balancesOf, readMint, SOL } from '../../../program/chain/tokens.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { rawAmount } from '../../../schema/shapes.ts';
import { defineOperation } from '../../dispatch/operation.ts';
import { assetField, mintOf } from '../agents/wallet.ts';
import { gameRequest, gameToCreate } from '../games/create-game.ts';
import { prepareBid, prepareClaim, prepareCreate, prepareDividend } from './prepare.ts';
import { relay } from './relay.ts';

/** The largest transaction, of 4096 bytes, in base64. */
const MAX_TRANSACTION_LENGTH = 5464;

const wallet = field.address.describe('The wallet that will sign and pay the network fee.');
const inGame = z.object({ wallet, gameId: field.gameId });

const preparing = {
  group: 'Games',
  auth: 'none',
  effect: 'read',
  strict: true,
  tool: false,
  output: z.object({
    transaction: z.string().describe('Unsigned, in base64. Sign it and POST it to /v1/transactions.'),
    lastValidBlockHeight: z.string(),
    gameId: z.number(),
  }),
} as const;

const create = defineOperation({
  ...preparing,
  name: 'prepare_create',
  description: 'An unsigned transaction that creates a game from your own wallet.',
  route: 'POST /v1/transactions/create',
  failures: ['paused'],
  input: gameRequest.extend({ wallet }),
  handler: async ({ wallet, ...request }, { broker }) =>
    prepareCreate(broker, wallet, await gameToCreate(broker, request)),
});

const bid = defineOperation({
  ...preparing,
  name: 'prepare_bid',
  description: 'An unsigned transaction that bids straight on the chain, with no broker fee.',
  route: 'POST /v1/transactions/bid',
  failures: ['game_not_found', 'round_settled', 'below_minimum', 'paused'],
  input: inGame.extend({ amountRaw: field.positiveAmount }),
  handler: ({ wallet, gameId, amountRaw }, { broker }) => prepareBid(broker, wallet, gameId, amountRaw),
});

const dividend = defineOperation({
  ...preparing,
  name: 'prepare_dividend',
  description: "An unsigned transaction that claims the wallet's dividend.",
  route: 'POST /v1/transactions/dividend',
  failures: ['game_not_found', 'wrong_mode', 'no_keys', 'zero_owed'],
  input: inGame,
  handler: ({ wallet, gameId }, { broker }) => prepareDividend(broker, wallet, gameId),
});

const claim = defineOperation({
  ...preparing,
  name: 'prepare_claim',
  description: "An unsigned transaction that settles an expired game and pays the wallet's shares.",
  route: 'POST /v1/transactions/claim',
  failures: ['game_not_found', 'no_bids', 'already_claimed'],
  input: inGame,
  handler: ({ wallet, gameId }, { broker }) => prepareClaim(broker, wallet, gameId),
});

const send = defineOperation({
  name: 'relay_transaction',
  description:
    'Sends a prepared transaction that you have signed, and waits for it. Sending the same one again is harmless.',
  group: 'Games',
  route: 'POST /v1/transactions',
  auth: 'none',
  effect: 'write',
  strict: true,
  tool: false,
  failures: [
    'missing_signature',
    'below_minimum',
    'expired',
    'not_expired',
    'game_id_taken',
    'insufficient_balance',
    'transaction_failed',
    'paused',
  ],
  input: z.object({
    transaction: field.text(MAX_TRANSACTION_LENGTH).describe('Signed, in base64.'),
    lastValidBlockHeight: field.amount.describe('As it came with the prepared transaction.'),
  }),
  output: z.object({
    tx: z.string(),
    confirmed: z.boolean().describe('If false, it may still land. Send it again to find out.'),
  }),
  handler: ({ transaction, lastValidBlockHeight }, { broker }) =>
    relay(broker, transaction, lastValidBlockHeight),
});

const balances = defineOperation({
  name: 'get_wallet_balances',
  description: "Any wallet's SOL, and what it holds of one asset.",
  group: 'Agents',
  route: 'GET /v1/wallets/:address/balances',
  auth: 'none',
  effect: 'read',
  tool: false,
  input: z.object({
    address: field.address,
    mint: assetField.optional().describe('A mint or "sol". The default is the house token.'),
  }),
  output: z.object({ lamports: rawAmount, mint: z.string(), tokenRaw: rawAmount }),
  async handler({ address, mint: asset }, { broker: { chain, settings } }) {
    const mint = mintOf(settings, asset);
    const token = mint === SOL ? null : readMint(mint, await chain.account(mint))?.token;
    if (token === undefined) throw new Refusal('invalid_input', 'mint is not a mint on this network.');
    const [lamports, tokenRaw] = await balancesOf(chain, address, [null, token]);
    return { lamports: String(lamports), mint, tokenRaw: String(tokenRaw) };
  },
});

export const walletTransactionOperations = [create, bid, dividend, claim, send, balances];
