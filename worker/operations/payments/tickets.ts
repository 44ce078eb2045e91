import { and, eq } from 'drizzle-orm';
import { z } from 'zod';
import { agentObject, agentRunner } from '../../../durable-objects/agent/client.ts';
import { walletOf } from '../../../durable-objects/money/custody/wallets.ts';
import { ticketOf, ticketPaymentId } from '../../../durable-objects/money/payments/ticket.ts';
import { ensureTokenAccounts } from '../../../durable-objects/money/token-accounts.ts';
import * as field from '../../../schema/fields.ts';
import { rawAmount } from '../../../schema/shapes.ts';
import { payments } from '../../../schema/tables.ts';
import { runOnce } from '../../dispatch/once.ts';
import { defineOperation } from '../../dispatch/operation.ts';

const quote = defineOperation({
  name: 'x402_quote',
  description: 'Get a nonce with which to pay one bid fee ahead.',
  group: 'Payments',
  route: 'POST /v1/x402/quote',
  auth: 'agent',
  effect: 'write',
  tool: false,
  input: z.object({
    requestKind: field.text(64).optional().describe('Accepted and not used: there is one kind of fee.'),
  }),
  output: z.object({
    nonce: z.string(),
    payTo: z.string(),
    amountRaw: rawAmount,
    mint: z.string(),
    expiresAt: z.number(),
  }),
  async handler(_input, { agent, broker }) {
    const { BID_FEE_RAW, DEV_WALLET, houseToken } = broker.settings;
    await ensureTokenAccounts(broker, houseToken, [DEV_WALLET]);
    return {
      ...(await agentObject(broker, agent.id).quoteNonce()),
      payTo: DEV_WALLET,
      amountRaw: BID_FEE_RAW.toString(),
      mint: houseToken.mint,
    };
  },
});

const pay = defineOperation({
  name: 'x402_pay',
  description:
    'Pay a nonce from your managed wallet, once. Send x_payment_header as X-PAYMENT with a bid. The credit lasts until a bid lands.',
  group: 'Payments',
  route: 'POST /v1/x402/pay',
  auth: 'agent',
  effect: 'money',
  tool: false,
  failures: ['unknown_nonce', 'insufficient_balance'],
  input: z.object({ nonce: field.text(64).describe('From a 402 or from /v1/x402/quote.') }),
  output: z.object({ ok: z.literal(true), tx: z.string(), x_payment_header: z.string() }),
  handler: ({ nonce }, call) =>
    runOnce(call, agentRunner(call.agent.id), async (id) => {
      const { agent, broker } = call;
      const paid = await broker.db
        .select()
        .from(payments)
        .where(and(eq(payments.id, ticketPaymentId(nonce)), eq(payments.agentId, agent.id)))
        .get();
      if (paid?.tx) return { status: 'done', id, result: ticketOf(nonce, paid.tx) };
      return agentObject(broker, agent.id).payNonce(id, { nonce, wallet: walletOf(agent) });
    }),
});

export const ticketOperations = [quote, pay];
