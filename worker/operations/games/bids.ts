import { z } from 'zod';
import { bidFromWallet, gameRunner } from '../../../durable-objects/game/client.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import { type BidResult, bidResultShape } from '../../../schema/shapes.ts';
import { runOnce } from '../../dispatch/once.ts';
import { type Call, defineOperation } from '../../dispatch/operation.ts';
import { bidFromOwnWallet, bidWithPaidFee } from '../../x402/paid-bids.ts';
import { resourceOf, settlementOf, withReceipt } from '../../x402/receipts.ts';

const input = z.object({
  gameId: field.gameId,
  amountRaw: field.positiveAmount.describe("Raw units, at least the game's effectiveMin."),
  maxAmountRaw: field.positiveAmount
    .optional()
    .describe('If others get in first, raise the bid to the new minimum, up to this.'),
  referrer: field.address
    .optional()
    .describe('Another wallet, which gets a share of the pot if this bid wins.'),
  expectedBidCount: field
    .integer(1, Number.MAX_SAFE_INTEGER)
    .optional()
    .describe('Bid only if this will be bid number N, which is totalBids + 1.'),
  pay: field
    .choice(['x402', 'wallet'])
    .optional()
    .describe('"wallet" pays the fee from your managed wallet, with no 402.'),
});

/** The three ways to pay. docs/payments.md describes each. */
function bid({ gameId, pay, ...terms }: z.output<typeof input>, call: Call<'optional'>): Promise<BidResult> {
  const { agent, broker, surface } = call;
  if (terms.maxAmountRaw !== undefined && terms.maxAmountRaw < terms.amountRaw) {
    throw new Refusal('invalid_input', 'maxAmountRaw must be at least amountRaw.', { field: 'maxAmountRaw' });
  }
  if (!agent) {
    if (pay === 'wallet') throw new Refusal('unauthorized');
    return bidFromOwnWallet(call, gameId, terms);
  }
  if (terms.referrer === agent.address) throw new Refusal('invalid_referrer');
  if (surface === 'rest' && pay !== 'wallet') return bidWithPaidFee(call, agent, gameId, terms);
  return runOnce(call, gameRunner(gameId), (id) => bidFromWallet(broker, id, gameId, agent, terms));
}

const placeBid = defineOperation({
  name: 'place_bid',
  description:
    'Bid in a game: you become the head and, in a keys game, get a key. A bid that does not land costs nothing, and its error has the new effectiveMin. With an API key it comes from your managed wallet; without one, any wallet can pay for it over x402.',
  group: 'Games',
  route: 'POST /v1/games/:gameId/bid',
  auth: 'optional',
  effect: 'money',
  error: 'bid_failed',
  failures: [
    'below_minimum',
    'expired',
    'insufficient_balance',
    'bid_count_mismatch',
    'spend_limit',
    'invalid_referrer',
    'game_not_found',
    'queue_full',
    'paused',
    'payment_required',
    'own_wallet_unsupported',
  ],
  restOnly: ['pay'],
  price: 'the bid plus a small fee, which /v1/config lists.',
  input,
  output: bidResultShape,
  async handler(args, call) {
    const result = await withReceipt(call.broker, resourceOf(call), await bid(args, call));
    if (result.payment)
      call.paid.settlement = settlementOf({ ...result.payment, tx: result.x402_fee_tx }, result.receipt);
    return result;
  },
});

export const bidOperations = [placeBid];
