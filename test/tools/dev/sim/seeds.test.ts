import { beforeAll, describe, expect, test } from 'vitest';
import { audit } from '../../../../tools/dev/sim/audit/audit.ts';
import { landedBids } from '../../../../tools/dev/sim/audit/effects.ts';
import { prepaidBy } from '../../../../tools/dev/sim/audit/fees.ts';
import { Amounts } from '../../../../tools/dev/sim/audit/history.ts';
import { judgeBids } from '../../../../tools/dev/sim/audit/timely.ts';
import { MUTANTS } from '../../../../tools/dev/sim/mutants.ts';
import { describeViolations, saveEvidence } from '../../../../tools/dev/sim/report.ts';
import { simulate } from '../../../../tools/dev/sim/simulate.ts';
import { seedOr } from '../../../harness/seed.ts';

const SEEDS = [seedOr(1), seedOr(1) + 1];
let runs;

beforeAll(async () => {
  runs = await Promise.all(SEEDS.map((seed) => simulate({ seed, bids: 80, kills: 1 })));
}, 400_000);

test.each(SEEDS)('seed %i ends with every promise kept', async (seed) => {
  const run = runs[SEEDS.indexOf(seed)];
  const where = run.violations.length > 0 ? `The evidence is in ${await saveEvidence(run)}` : undefined;
  expect(describeViolations(run), where).toBe('');
  expect(run).toMatchObject({ stalled: false, kills: 1 });
  expect(landedBids(run.evidence).length).toBeGreaterThanOrEqual(80);
});

test('through blocks that stay full up to a deadline, the bids made in time are examined, and land', async () => {
  const run = await simulate({ seed: SEEDS[0], bids: 60, kills: 0, focus: MUTANTS['no-replacement'].focus });
  expect(describeViolations(run)).toBe('');
  const owed = judgeBids(run.evidence).filter(({ standing }) => standing === 'owed');
  expect(owed.length).toBeGreaterThanOrEqual(10);
}, 400_000);

describe('the auditor objects to the evidence of a clean run once', () => {
  const restored = (amounts) => new Amounts(amounts);

  function copyOfEvidence() {
    const { deployment, ...original } = runs[0].evidence;
    const evidence = { ...structuredClone(original), deployment };
    for (const tx of evidence.transactions) tx.gains = restored(tx.gains);
    return { ...evidence, opening: restored(evidence.opening), closing: restored(evidence.closing) };
  }

  /** A managed bid that got a plain answer, and the bid that landed just ahead of it. */
  function twoBids(evidence) {
    const bids = landedBids(evidence);
    const isPlain = ({ way, copies }) =>
      way === 'managed' && copies.every(({ replies }) => replies.every((reply) => reply.startsWith('200')));
    const index = bids.findIndex(({ call, game }, at) => isPlain(call) && bids[at - 1]?.game === game);
    return [bids[index - 1], bids[index]];
  }

  /** A managed bid that is refused, though twenty confirmations pass before its game's deadline. */
  function loseBid(evidence, { hindrances = [], ahead = 0, ...changes } = {}) {
    const { call, game } = landedBids(evidence).find((bid) => bid.call.way === 'managed');
    // The forged confirmations would make the run's own late bids timely too.
    const landed = new Set(landedBids(evidence).map((bid) => bid.call));
    evidence.calls = evidence.calls.filter((other) => other.kind !== 'bid' || landed.has(other));
    const outcome = { status: 'refused', reason: 'expired' };
    const start = evidence.beats.at(-1).to + 1_000_000;
    const beat = (index) => ({
      from: start + 2 * index + 1,
      to: start + 2 * index + 2,
      slot: 10n ** 9n,
      chainSec: 0,
    });
    evidence.beats.push(
      ...Array.from({ length: 20 }, (_, index) => ({
        ...beat(index),
        hindrances: index < 5 ? [] : hindrances,
      })),
    );
    const lost = {
      ...call,
      tag: 'lost',
      gameId: game.gameId,
      maxAmountRaw: 2n ** 63n,
      copies: [{ sentAt: start, lastSentAt: start, answeredAt: start + 50, replies: [], outcome }],
      ...changes,
    };
    evidence.calls.push(lost, ...Array.from({ length: ahead }, () => ({ ...lost, wallet: evidence.pauper })));
  }

  const feePayersOwn = ({ transactions, deployment }) =>
    transactions.find(({ signers }) => signers[0] === deployment.feePayer);

  function give(evidence, lamports) {
    const { outsider: owner, deployment } = evidence;
    feePayersOwn(evidence).opened.push({
      owner,
      mint: deployment.usdc.mint,
      payer: deployment.feePayer,
      lamports,
    });
  }

  const forgeries = {
    'a bid made in time was lost': ['timely', /made in time/, loseBid],
    'a bid that had arrived was lost while D1 was down': [
      'timely',
      /made in time/,
      (evidence) => loseBid(evidence, { hindrances: ['D1 down'] }),
    ],
    'the fee payer is a lamport short': [
      'fee-payer',
      /lost 1 lamports that no budget explains/,
      ({ closing, deployment }) => closing.add(deployment.feePayer, 'sol', -1n),
    ],
    'more rent was given away than its budget': [
      'fee-payer',
      /of giftLamports, over its budget/,
      (evidence) => give(evidence, evidence.limits.giftLamports + 1n),
    ],
    'more went in fees than their budget': [
      'fee-payer',
      /of feeLamports, over its budget/,
      (evidence) => {
        feePayersOwn(evidence).feeLamports += evidence.limits.feeLamports;
      },
    ],
    'more rent is on loan than its budget': [
      'fee-payer',
      /of loanLamports, over its budget/,
      (evidence) => {
        const { deployment, farmer: owner, limits } = evidence;
        const loan = {
          address: 'lent',
          owner,
          payer: deployment.feePayer,
          lamports: limits.loanLamports + 1n,
        };
        feePayersOwn(evidence).opened.push(loan);
        evidence.stillOpen.add('lent');
      },
    ],
    'a wallet was given two accounts for one mint': [
      'fee-payer',
      /gave 2 token accounts/,
      (evidence) => [1n, 1n].map((lamports) => give(evidence, lamports)),
    ],
    'the fee payer offered more than the cap': [
      'fee-payer',
      /over the cap/,
      (evidence) => {
        feePayersOwn(evidence).microLamports = 2n * evidence.limits.capMicroLamports;
      },
    ],
    'an autopilot bid without logging it': [
      'autopilot',
      /not in its autopilot's log/,
      (evidence) => evidence.pilots.push(landedBids(evidence)[0].call.wallet),
    ],
    'an autopilot bid over its maximum': [
      'autopilot',
      /over its autopilot's maximum/,
      (evidence) =>
        Object.assign(landedBids(evidence)[0].event, { bidder: evidence.pilots[0], amountRaw: 10n ** 12n }),
    ],
    'an autopilot logged a bid that it did not make': [
      'autopilot',
      /does not bear out/,
      ({ piloted, pilots }) =>
        piloted.set('forged', { wallet: pilots[0], gameId: 1, tx: 'none', amountRaw: 1n }),
    ],
    'a payee waited for another that could not be paid': [
      'settlement',
      /waiting, though it could be paid/,
      ({ games, reckonings, outsider }) =>
        reckonings.push({ slot: 0n, games: [{ gameId: games[0].gameId, unpayable: [outsider] }] }),
    ],
    'a vault is a unit short': [
      'vaults',
      /the vault holds/,
      (evidence) => {
        const [{ event, game }] = landedBids(evidence);
        event.tx.gains.add(game.vaultOwner, game.asset, -1n);
      },
    ],
    'a bid that landed was reported as failed': [
      'once',
      /its sender was not told/,
      (evidence) => {
        for (const copy of landedBids(evidence)[0].call.copies)
          copy.outcome = { status: 'refused', reason: 'rpc' };
      },
    ],
    'a game that was made was reported as failed': [
      'once',
      /no call was told/,
      ({ calls }) => {
        for (const { kind, copies } of calls) if (kind === 'create') copies.length = 0;
      },
    ],
    'a fee bought nothing': [
      'fees',
      /got no bid, credit or refund/,
      (evidence) => {
        landedBids(evidence).find(prepaidBy).result.x402_fee_tx = null;
      },
    ],
    'the relay wallet keeps a unit': [
      'fees',
      /relay wallet is left with 1 /,
      ({ closing, deployment }) => closing.add(deployment.relayWallet, deployment.usdc.mint, 1n),
    ],
    'an agent is a lamport short': [
      'balances',
      /has -1 of sol/,
      ({ closing, agents }) => closing.add(agents[0].address, 'sol', -1n),
    ],
    "the repayments of a batch add up to more than the network's fee": [
      'balances',
      /of sol that nothing explains/,
      (evidence) => {
        const { tx } = twoBids(evidence)[1].event;
        tx.transfers.push({
          from: evidence.outsider,
          to: evidence.deployment.feePayer,
          lamports: tx.feeLamports,
        });
      },
    ],
    'a bid passed one that was queued before it was sent': [
      'order',
      /was ready before/,
      (evidence) => evidence.pendingAt.set(twoBids(evidence)[1].result.operation_id, 0),
    ],
    'a bid passed one that an earlier version of the batch had carried': [
      'order',
      /was ready before/,
      (evidence) => evidence.offeredAt.set(twoBids(evidence)[1].call.tag, 0),
    ],
    'a bid passed one that was ready before its payment was sent': [
      'order',
      /was ready before/,
      (evidence) => {
        twoBids(evidence)[0].result.x402_fee_tx = 'late';
        evidence.offeredAt.set('late', Number.MAX_SAFE_INTEGER);
      },
    ],
    'a game is left open': [
      'settlement',
      /still open/,
      ({ games }) => Object.assign(games[0], { isOpen: true }),
    ],
    'the prize went to another': [
      'settlement',
      /without paying its last bidder/,
      ({ games, deployment }) => {
        games[0].events.find(({ kind, index }) => kind === 'share_paid' && index === 0).owner =
          deployment.devWallet;
      },
    ],
    'an event never came': [
      'webhooks',
      /never got 1 events/,
      (evidence) => {
        evidence.deliveries = evidence.deliveries.filter(({ id }) => id !== evidence.deliveries[0].id);
      },
    ],
    'events came out of order': ['webhooks', /after event/, ({ deliveries }) => deliveries.reverse()],
  };

  test.each([
    ['the price was over the cap', () => ({ hindrances: ['price over the cap'] })],
    ['no node answered', () => ({ hindrances: ['no node answers'] })],
    ['the Worker was down', () => ({ hindrances: ['Worker down'] })],
    ['more bids were ahead of it than fit', () => ({ ahead: 50 })],
    ['its ceiling had been passed', () => ({ maxAmountRaw: 1n })],
    ['it was not funded', ({ pauper }) => ({ wallet: pauper })],
  ])('but not to a bid that was lost when %s', (_excuse, changesFor) => {
    const evidence = copyOfEvidence();
    loseBid(evidence, changesFor(evidence));
    expect(audit(evidence)).toEqual([]);
  });

  test("but not when a key's earnings wrap at 2^64", () => {
    const evidence = copyOfEvidence();
    const earning = evidence.games
      .map(({ events }) => events.filter((event) => event.divPerKeyRaw !== undefined))
      .find((events) => events.at(-1)?.divPerKeyRaw > 0n);
    for (const event of earning) event.divPerKeyRaw = BigInt.asUintN(64, event.divPerKeyRaw - 1n);
    expect(audit(evidence)).toEqual([]);
  });

  test.each(Object.keys(forgeries))('%s', (name) => {
    const [check, message, forge] = forgeries[name];
    const evidence = copyOfEvidence();
    expect(audit(evidence)).toEqual([]);
    forge(evidence);
    expect(audit(evidence)).toContainEqual(
      expect.objectContaining({ check, message: expect.stringMatching(message) }),
    );
  });
});
