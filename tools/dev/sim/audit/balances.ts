/** Promises 2 and 3 in sum: each wallet ends, to the unit, with what its client was told and the program paid it. */
import type { Address } from '@solana/kit';
import { SOL } from '../journal.ts';
import { arrivingRaw, type BidEvent, landedBids, payeeOf, pilotedBids, reported } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';
import { prepaidBy } from './fees.ts';
import { Amounts } from './history.ts';

/** Rent for games and keys is left out, since all of it has to come back. */
function expectedGains(evidence: Evidence): Amounts {
  const { agents, calls, deployment, games, transactions } = evidence;
  const house = deployment.houseToken.mint;
  const gains = new Amounts();
  const bySignature = new Map(transactions.map((tx) => [tx.signature, tx]));
  const payFee = (payer: Address, mint: Address) => {
    const feeRaw = deployment.fees.get(mint) ?? 0n;
    gains.add(payer, mint, -feeRaw);
    gains.add(deployment.devWallet, mint, feeRaw);
  };
  // A managed wallet repays its part of the network's fee. The parts never add up to more than the whole.
  const repay = ({ bidder, tx: { transfers, feeLamports } }: BidEvent) => {
    const repayments = transfers.filter(({ to }) => to === deployment.feePayer);
    const totalLamports = repayments.reduce((sum, { lamports }) => sum + lamports, 0n);
    const repaid = repayments.find(({ from }) => from === bidder);
    if (repaid && totalLamports <= feeLamports) gains.add(bidder, SOL, -repaid.lamports);
  };

  for (const bid of landedBids(evidence)) {
    const { call, event, game, result } = bid;
    if (!result) continue;
    gains.add(call.wallet, game.asset, -BigInt(result.amountRaw ?? 0));
    const purse = agents.find(({ address }) => address === call.wallet)?.purse;
    const isPurses = purse && bySignature.get(prepaidBy(bid) ?? '')?.signers.includes(purse);
    payFee(isPurses ? purse : call.wallet, call.way === 'own' ? (game.asset as Address) : house);
    repay(event);
  }
  for (const { event, game } of pilotedBids(evidence)) {
    gains.add(event.bidder, game.asset, -event.amountRaw);
    payFee(event.bidder, house);
    repay(event);
  }

  for (const call of calls) {
    const result = reported(call);
    if (!result) continue;
    if (call.kind === 'withdraw') {
      gains.add(call.wallet, call.asset, -call.amountRaw);
      const opened = bySignature.get(result.tx)?.opened.find(({ owner }) => owner === call.tag);
      gains.add(call.wallet, SOL, -(opened?.lamports ?? 0n));
    } else if (call.kind === 'topup') {
      gains.add(call.wallet, SOL, BigInt(result.sol_lamports_sent ?? 0));
      gains.add(call.wallet, house, BigInt(result.fomo_raw_sent ?? 0));
    } else if (call.kind === 'create' && call.initialBidRaw) {
      const asset = games.find(({ gameId }) => gameId === result.gameId)?.asset ?? SOL;
      gains.add(call.wallet, asset, -call.initialBidRaw);
      payFee(call.wallet, house);
    }
  }

  for (const { asset, events } of games) {
    for (const event of events) {
      if (event.kind === 'share_paid' || event.kind === 'dividend')
        gains.add(payeeOf(event), asset, arrivingRaw(evidence, asset, event.amountRaw));
    }
  }
  for (const { signers, feeLamports } of transactions) gains.add(signers[0] ?? '', SOL, -feeLamports);
  return gains;
}

export function* checkBalances(evidence: Evidence): Generator<Finding> {
  const { closing, deployment, feeToken, opening, wallets } = evidence;
  const gains = expectedGains(evidence);
  for (const wallet of wallets) {
    for (const asset of [SOL, feeToken.mint, ...deployment.fees.keys()] as const) {
      const unexplainedRaw = closing.of(wallet, asset) - opening.of(wallet, asset) - gains.of(wallet, asset);
      if (unexplainedRaw !== 0n)
        yield { message: `${wallet} has ${unexplainedRaw} of ${asset} that nothing explains.` };
    }
  }
}
