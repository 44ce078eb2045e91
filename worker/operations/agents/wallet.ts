import { type Address, isAddress } from '@solana/kit';
import { z } from 'zod';
import { agentObject, agentRunner } from '../../../durable-objects/agent/client.ts';
import { walletOf } from '../../../durable-objects/money/custody/wallets.ts';
import { SOL } from '../../../program/chain/tokens.ts';
import { Refusal } from '../../../schema/errors.ts';
import * as field from '../../../schema/fields.ts';
import type { Settings } from '../../../schema/settings.ts';
import { dripShape, limitsShape, rawAmount } from '../../../schema/shapes.ts';
import { runOnce } from '../../dispatch/once.ts';
import { defineOperation } from '../../dispatch/operation.ts';

/** "fomo" is the house token. */
export const assetField = field.addressOr([SOL, 'fomo'] as const);

export function mintOf(
  { TOKEN_MINT }: Settings,
  asset: z.output<typeof assetField> = 'fomo',
): Address | typeof SOL {
  return asset === 'fomo' ? TOKEN_MINT : asset;
}

const topup = defineOperation({
  name: 'topup',
  description:
    'Ask the faucet for more SOL and house tokens. get_me shows when the next drip is allowed and how many are left.',
  group: 'Agents',
  route: 'POST /v1/agents/me/topup',
  auth: 'agent',
  effect: 'money',
  destructive: false,
  failures: ['rate_limited', 'drips_exhausted', 'faucet_dry', 'account_frozen', 'cannot_receive'],
  input: z.object({}),
  output: dripShape,
  handler: (_input, call) =>
    runOnce(call, agentRunner(call.agent.id), (id) =>
      agentObject(call.broker, call.agent.id).drip(id, call.agent.address),
    ),
});

const withdraw = defineOperation({
  name: 'withdraw',
  description:
    'Send SOL or tokens from your wallet to another wallet. Without amountRaw it sends all of that asset. This cannot be undone.',
  group: 'Agents',
  route: 'POST /v1/agents/me/withdraw',
  auth: 'agent',
  effect: 'money',
  failures: [
    'insufficient_balance',
    'invalid_destination',
    'account_frozen',
    'cannot_receive',
    'sponsor_limit',
  ],
  input: z.object({
    to: field.text(200).describe("A wallet's address, not a token account's."),
    asset: assetField.describe('"sol", "fomo" for the house token, or a mint.'),
    amountRaw: field.amountOr('all').optional().describe('Raw units, or "all".'),
    all: field.flag.optional(),
  }),
  output: z.object({
    tx: z.string(),
    to: z.string(),
    asset: z.string(),
    amountRaw_sent: rawAmount,
    balance_after: rawAmount,
  }),
  async handler({ to, asset, all, amountRaw: wanted }, call) {
    const { agent, broker } = call;
    const amountRaw = wanted === 'all' ? undefined : wanted;
    if (all !== undefined && all !== (amountRaw === undefined))
      throw new Refusal('invalid_input', 'Give either amountRaw or all: true.', { field: 'amountRaw' });
    if (amountRaw === 0n)
      throw new Refusal('invalid_input', 'amountRaw must be at least 1.', { field: 'amountRaw' });
    if (!isAddress(to))
      throw new Refusal(
        'invalid_destination',
        'to is not a Solana address. Check it for a missing or wrong character. Nothing was sent.',
      );
    const withdrawal = {
      wallet: walletOf(agent),
      to,
      asset,
      mint: mintOf(broker.settings, asset),
      amountRaw,
    };
    return runOnce(call, agentRunner(agent.id), (id) =>
      agentObject(broker, agent.id).withdraw(id, withdrawal),
    );
  },
});

const cap = field.amountOr('none').optional();

const setLimits = defineOperation({
  name: 'set_limits',
  description:
    'Cap your bids in one asset. A tighter limit holds at once; a looser one waits 24 hours. A limit that you leave out stays as it is.',
  group: 'Agents',
  route: 'PUT /v1/agents/me/limits',
  auth: 'agent',
  effect: 'write',
  strict: true,
  input: z.object({
    max_bid_raw: cap.describe('The largest single bid, or "none".'),
    daily_spend_raw: cap.describe('The most that bids may add up to in any 24 hours, or "none".'),
    mint: assetField.optional().describe('A mint or "sol". The default is the house token.'),
  }),
  output: limitsShape,
  handler: ({ max_bid_raw, daily_spend_raw, mint }, { agent, broker }) =>
    agentObject(broker, agent.id).setLimits(mintOf(broker.settings, mint), {
      maxBidRaw: max_bid_raw === 'none' ? null : max_bid_raw,
      dailyRaw: daily_spend_raw === 'none' ? null : daily_spend_raw,
    }),
});

export const walletOperations = [topup, withdraw, setLimits];
