/** The two ways to pay for a floor: from a managed wallet, or over x402. */
import { eq } from 'drizzle-orm';
import { TOWER } from '../../../durable-objects/core/jobs/runners.ts';
import type { Mandate } from '../../../durable-objects/core/signed-nonces.ts';
import { type Agent, walletOf } from '../../../durable-objects/money/custody/wallets.ts';
import { towerObject } from '../../../durable-objects/tower/client.ts';
import { balancesOf } from '../../../program/chain/tokens.ts';
import { Refusal } from '../../../schema/errors.ts';
import { agents } from '../../../schema/tables.ts';
import type { FloorClaimed } from '../../../schema/tower.ts';
import { runOnce } from '../../dispatch/once.ts';
import type { Call } from '../../dispatch/operation.ts';
import { challenge, claim, inspect, type Price, restatingPrice } from '../../x402/gate.ts';
import { readPresented } from '../../x402/presented.ts';
import { resourceOf, settlementOf, signReceipt } from '../../x402/receipts.ts';

export function claimFromWallet(
  call: Call,
  agent: Agent,
  n: number,
  mandate: Mandate,
): Promise<FloorClaimed> {
  const { broker } = call;
  const { FLOOR_FEE_RAW, houseToken } = broker.settings;
  const tower = towerObject(broker);
  return runOnce(call, TOWER, async (id) => {
    // A wallet that cannot pay must not hold a floor, even for a moment, against one that can.
    const [haveRaw = 0n] = await balancesOf(broker.chain, agent.address, [houseToken]);
    if (haveRaw >= FLOOR_FEE_RAW)
      return tower.claim(id, { n, mandate, agentId: agent.id, wallet: walletOf(agent) });
    await tower.checkClaim(n, mandate);
    const details = { asset: houseToken.mint, haveRaw: String(haveRaw), needRaw: String(FLOOR_FEE_RAW) };
    throw new Refusal('insufficient_balance', undefined, details);
  });
}

/** Any wallet may pay. The floor goes to the one that signed. */
export async function claimOverX402(call: Call, n: number, mandate: Mandate): Promise<FloorClaimed> {
  const { broker } = call;
  const { FLOOR_FEE_RAW: feeRaw, DEV_WALLET: payTo, houseToken: token } = broker.settings;
  const price: Price = {
    purpose: 'floor',
    description: `Floor ${n} of the tower.`,
    token,
    payTo,
    amountRaw: feeRaw,
    feeRaw,
  };
  const tower = towerObject(broker);
  const stillStands = (): Promise<void> => tower.checkClaim(n, mandate);

  const start = async (id: string) => {
    if (call.payment === undefined) throw await stillStands().then(() => challenge(call, price));
    const presented = readPresented(call.payment);
    if (presented.kind === 'ticket')
      throw new Refusal('payment_invalid', 'A ticket pays for a bid, not for a floor. Nothing was charged.');
    const owner = await broker.db
      .select({ id: agents.id })
      .from(agents)
      .where(eq(agents.address, mandate.wallet))
      .get();
    const payment = await claim(broker, await inspect(call, presented, price), id, stillStands);
    return tower.claim(id, { n, mandate, agentId: owner?.id ?? null, payment });
  };
  const result = await runOnce(
    call,
    TOWER,
    (id) =>
      restatingPrice(
        call,
        () => price,
        () => start(id),
      ),
    `payer:${mandate.wallet}`,
  );
  if (!result.payment) return result;
  const paid = { ...result.payment, tx: result.tx };
  const receipt = await signReceipt(broker, resourceOf(call), paid);
  call.paid.settlement = settlementOf(paid, receipt);
  return { ...result, receipt };
}
