/** Promise 3: each fee taken matches one landed bid, one live credit or one refund. */
import type { Address } from '@solana/kit';
import { type LandedBid, landedBids } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';
import type { Transaction } from './history.ts';

type Transfer = { tx: Transaction; from: string; to: string; mint: Address; amountRaw: bigint };

/** The token transfers that went in a transaction of their own: payments and refunds among them. */
function plainTransfers(evidence: Evidence): Transfer[] {
  const { deployment, transactions } = evidence;
  const wallets = [...evidence.wallets, ...evidence.strangers];
  return transactions.flatMap((tx) =>
    [...deployment.fees.keys()].flatMap((mint) => {
      const from = tx.events.length === 0 && wallets.find((wallet) => tx.gains.of(wallet, mint) < 0n);
      const to = from && wallets.find((wallet) => tx.gains.of(wallet, mint) > 0n);
      return to ? [{ tx, from, to, mint, amountRaw: tx.gains.of(to, mint) }] : [];
    }),
  );
}

/** A fee that a bid's reply says was paid in an earlier transaction. */
export function prepaidBy({ event, result }: LandedBid): string | undefined {
  return (result?.x402_fee_tx !== event.tx.signature && result?.x402_fee_tx) || undefined;
}

/** The run ends with every credit spent, so by now a payment has either bought a bid or been refunded. */
export function* checkFees(evidence: Evidence): Generator<Finding> {
  const { agents, closing, deployment } = evidence;
  const { devWallet, relayWallet, fees, houseToken } = deployment;
  const transfers = plainTransfers(evidence);
  const payments = new Map(
    transfers
      .filter(({ to }) => to === devWallet || to === relayWallet)
      .map((paid) => [paid.tx.signature, paid]),
  );
  const unspent = new Map(payments);

  for (const bid of landedBids(evidence)) {
    const { call, event, game, result } = bid;
    const signature = prepaidBy(bid);
    if (!result || (!signature && (call.way === 'managed' || call.way === 'mcp'))) continue;
    const payment = payments.get(signature ?? '');
    const mint = call.way === 'own' ? (game.asset as Address) : houseToken.mint;
    const priceRaw = (fees.get(mint) ?? 0n) + (call.way === 'own' ? event.amountRaw : 0n);
    const owners: unknown[] = [call.wallet, agents.find(({ address }) => address === call.wallet)?.purse];
    if (payment?.amountRaw !== priceRaw || payment.mint !== mint || !owners.includes(payment.from))
      yield {
        message: `A bid names ${signature} as its payment, which is not its bidder's ${priceRaw}.`,
        call,
      };
    else if (!unspent.delete(payment.tx.signature))
      yield { message: `The payment ${signature} bought a second bid.`, call };
  }

  for (const refund of transfers.filter(({ from }) => from === relayWallet)) {
    const payment = [...unspent.values()].find(
      ({ from, mint, amountRaw }) =>
        from === refund.to && mint === refund.mint && amountRaw === refund.amountRaw,
    );
    if (payment) unspent.delete(payment.tx.signature);
    else yield { message: `The refund ${refund.tx.signature} to ${refund.to} matches no unspent payment.` };
  }

  for (const { tx, from, to, amountRaw } of unspent.values()) {
    const message = `${from} paid ${amountRaw} in ${tx.signature}, and got no bid, credit or refund for it.`;
    yield { message, mayHeal: to === relayWallet };
  }
  for (const mint of fees.keys()) {
    const leftRaw = closing.of(relayWallet, mint);
    if (leftRaw !== 0n)
      yield { message: `The relay wallet is left with ${leftRaw} of ${mint}.`, mayHeal: true };
  }
}
