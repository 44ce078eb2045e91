import { beforeAll, describe, expect, test } from 'vitest';
import { audit } from '../../../../tools/dev/sim/audit/audit.ts';
import { landedBids } from '../../../../tools/dev/sim/audit/effects.ts';
import { prepaidBy } from '../../../../tools/dev/sim/audit/fees.ts';
import { Amounts } from '../../../../tools/dev/sim/audit/history.ts';
import { describeViolations } from '../../../../tools/dev/sim/report.ts';
import { simulate } from '../../../../tools/dev/sim/simulate.ts';
import { seedOr } from '../../../harness/seed.ts';

const SEEDS = [seedOr(1), seedOr(1) + 1];
let runs;

beforeAll(async () => {
  runs = await Promise.all(SEEDS.map((seed) => simulate({ seed, bids: 80, kills: 1 })));
}, 400_000);

test.each(SEEDS)('seed %i ends with every promise kept', (seed) => {
  const run = runs[SEEDS.indexOf(seed)];
  expect(describeViolations(run)).toBe('');
  expect(run).toMatchObject({ stalled: false, kills: 1 });
  expect(landedBids(run.evidence).length).toBeGreaterThanOrEqual(80);
});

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

  const forgeries = {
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
