/** Promise 2: a request takes effect once at most, and its sender can find out which. */
import type { Call } from '../journal.ts';
import { arrivingRaw, bidsOf, type LandedBid, landedBids, reported, resultOf } from './effects.ts';
import type { Evidence, Finding } from './evidence.ts';
import type { Transaction } from './history.ts';

/** True of every kind of call: its copies got verdicts, and those agree. */
function contradiction({ copies }: Call): string | undefined {
  if (copies.some(({ outcome }) => outcome.status === 'unknown')) return 'never got a verdict';
  const done = copies.filter(({ outcome }) => outcome.status === 'done');
  if (new Set(done.map((copy) => `${resultOf(copy)?.tx} ${resultOf(copy)?.n}`)).size > 1)
    return 'was given two different results';
  const doneAt = Math.min(...done.map(({ answeredAt }) => answeredAt));
  const isDenied = copies.some(({ outcome, sentAt }) => outcome.status === 'refused' && sentAt > doneAt);
  return isDenied ? 'was refused when it was repeated after its success' : undefined;
}

function bidFault(evidence: Evidence, call: Call<'bid'>, landed: LandedBid[]): string | undefined {
  const [bid] = landed;
  if (landed.length > 1)
    return `landed ${landed.length} times: ${landed.map(({ event }) => event.tx.signature)}`;
  if (!bid) return reported(call) && 'was reported as landed, and is not on the chain';
  const { event, game, result } = bid;
  if (!result) return `landed as bid ${event.n} in ${event.tx.signature}, and its sender was not told so`;
  const sentRaw = BigInt(result.amountRaw ?? 0);
  const isAsAsked =
    event.gameId === call.gameId &&
    event.bidder === call.wallet &&
    sentRaw >= call.amountRaw &&
    sentRaw <= (call.maxAmountRaw ?? call.amountRaw);
  const isAsTold =
    result.tx === event.tx.signature && arrivingRaw(evidence, game.asset, sentRaw) === event.amountRaw;
  return isAsAsked && isAsTold ? undefined : `landed on other terms, in ${event.tx.signature}`;
}

/** Whether the transaction that a reply named did what the reply said. */
function bearsOut(evidence: Evidence, call: Call, { events, failed, gains }: Transaction): boolean {
  const { deployment } = evidence;
  const { gameId, claimedRaw, fomo_raw_sent } = reported(call) ?? {};
  const { mint } = deployment.houseToken;
  const [event] = events;
  if (failed || event?.gameId !== (call.kind === 'withdraw' ? undefined : gameId)) return false;
  switch (call.kind) {
    case 'withdraw':
      return gains.of(call.tag, call.asset) === arrivingRaw(evidence, call.asset, call.amountRaw);
    case 'create':
      return event?.kind === 'created' && event.creator === call.wallet;
    case 'dividend':
      return (
        event?.kind === 'dividend' && event.holder === call.wallet && String(event.amountRaw) === claimedRaw
      );
    case 'burn':
      return event?.kind === 'burn' && event.holder === call.wallet;
    case 'topup':
      return String(gains.of(call.wallet, mint)) === fomo_raw_sent;
    default:
      return -gains.of(call.wallet, mint) === deployment.fees.get(mint);
  }
}

export function* checkOnce(evidence: Evidence): Generator<Finding> {
  const { agents, calls, deployment, games, outsider, pilots, transactions } = evidence;
  const bids = landedBids(evidence);
  const landedFor = Map.groupBy(bids, ({ call }) => call);
  const bySignature = new Map(transactions.map((tx) => [tx.signature, tx]));
  const untold = new Map(bySignature);

  function otherFault(call: Call): string | undefined {
    const signature = reported(call)?.tx;
    if (!signature) return undefined;
    const tx = bySignature.get(signature);
    if (!tx || !bearsOut(evidence, call, tx))
      return `was reported as done by ${signature}, which does not bear that out`;
    return untold.delete(signature) ? undefined : `was reported as done by ${signature}, as another call was`;
  }

  for (const call of calls) {
    const faults = [
      call.kind === 'bid' ? bidFault(evidence, call, landedFor.get(call) ?? []) : otherFault(call),
      contradiction(call),
    ];
    for (const fault of faults) if (fault) yield { message: `A ${call.kind} ${fault}.`, call };
  }

  // The other way round: nothing was done in a client's name that it was not told of.
  const askers = new Set([deployment.faucetWallet, ...agents.map(({ address }) => address)]);
  for (const {
    signature,
    failed,
    signers: [feePayer],
  } of untold.values()) {
    if (!failed && feePayer && askers.has(feePayer))
      yield { message: `${feePayer} sent ${signature}, and no call was told that it had.` };
  }
  const tagged = new Set(bids.map(({ event }) => event));
  for (const event of games.flatMap(bidsOf)) {
    const isOpening = event.tx.events[0]?.kind === 'created';
    const needsNoCall = isOpening || event.tx.signers[0] === outsider || pilots.includes(event.bidder);
    if (!tagged.has(event) && !needsNoCall)
      yield { message: `Nobody asked for bid ${event.n} of game ${event.gameId}, in ${event.tx.signature}.` };
  }
}
