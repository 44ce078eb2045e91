import * as kit from '@solana/kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rebuildEvents } from '../../program/chain/rebuild.ts';
import { traceOf } from '../../program/chain/trace.ts';
import { playerAddress } from '../../program/client/addresses.ts';
import { parseEvents } from '../../program/client/events.ts';
import * as ix from '../../program/client/instructions.ts';
import { gameAtStart, isSameState, Replay } from '../../program/client/replay.ts';
import { effectiveMin, MIN_DOUBLING_LAMPORTS, owedTo } from '../../program/client/rules.ts';
import { batchBid, Sandbox } from '../../tools/dev/program/sandbox.ts';
import { seedOr } from '../harness/seed.ts';
import { ASSETS, createAsset } from './scenes.ts';

/** Keeps each transaction that succeeds from now on, as a node would report it. */
function recordTransactions(box: Sandbox) {
  const records = [];
  const send = box.svm.sendTransaction.bind(box.svm);
  box.svm.sendTransaction = (transaction) => {
    const { staticAccounts } = kit.getCompiledTransactionMessageDecoder().decode(transaction.messageBytes);
    const lamports = () => staticAccounts.map((address) => box.lamports(address));
    const tokens = () =>
      staticAccounts.flatMap((address, accountIndex) =>
        box.svm.getAccount(address).data?.length >= 165
          ? [{ accountIndex, uiTokenAmount: { amount: String(box.tokens(address)) } }]
          : [],
      );
    const before = { preBalances: lamports(), preTokenBalances: tokens() };
    const result = send(transaction);
    if ('err' in result) return result;
    const innerInstructions = result.innerInstructions().map((calls, index) => ({
      index,
      instructions: calls.map((call) => ({
        programIdIndex: call.instruction().programIdIndex(),
        accounts: [...call.instruction().accounts()],
        data: kit.getBase58Decoder().decode(call.instruction().data()),
        stackHeight: call.stackHeight(),
      })),
    }));
    const meta = { ...before, postBalances: lamports(), postTokenBalances: tokens(), innerInstructions };
    const wire = kit.getBase64EncodedWireTransaction(transaction);
    records.push({
      trace: traceOf(wire, meta, BigInt(box.now)),
      events: parseEvents(box.programId, result.logs()),
    });
    return result;
  };
  return records;
}

const who = fc.nat(3);
const terms = fc.record({
  funder: fc.nat(1),
  bidder: who,
  referrer: fc.option(who),
  over: fc.bigInt(-500n, 5000n),
});
const step = fc.record({
  kind: fc.constantFrom('bids', 'bids', 'batch', 'burn', 'claim'),
  actor: who,
  bids: fc.array(terms, { minLength: 1, maxLength: 3 }),
  seconds: fc.nat(25),
});
const plan = fc.record({
  asset: fc.constantFrom(...ASSETS, 'fee'),
  doubling: fc.boolean(),
  dividendBps: fc.nat(5000),
  steps: fc.array(step, { minLength: 6, maxLength: 12 }),
  /** How many of each transaction's events its log keeps, at most. */
  kept: fc.nat(2),
  knownFeeBps: fc.constantFrom(100, 0, 250),
  isInner: fc.boolean(),
});

async function play({ asset, doubling, dividendBps, steps }) {
  const box = await Sandbox.start();
  const token = await createAsset(box, asset);
  const wallets = [];
  for (let count = 0; count < 4; count++) wallets.push(await box.holder(token));
  if (token) await box.openTokenAccount(box.dev.address, token);
  const fenceKey = await box.nameFenceKey(box.wallet());
  const records = recordTransactions(box);
  const mode = doubling ? { mode: 'doubling', initialBidRaw: token ? 1000n : MIN_DOUBLING_LAMPORTS } : {};
  const game = await box.create(token, { creator: wallets[0], roundDurationSec: 90, dividendBps, ...mode });
  const parties = ({ bidder, referrer }) => ({
    bidder: wallets[bidder].address,
    referrer: wallets[referrer]?.address,
  });
  await box.run(box.bid(game, wallets[1], effectiveMin(box.read(game)) * 2n + 1000n));

  for (const { kind, actor, bids, seconds } of steps) {
    box.now += seconds;
    const least = effectiveMin(box.read(game));
    const raise = (index) => (doubling ? least * 3n ** BigInt(index + 1) : least * BigInt(index + 2) + 9000n);
    if (kind === 'bids')
      await box.attempt(
        ...bids.map((it, index) => box.bid(game, wallets[it.funder], raise(index) + it.over, parties(it))),
      );
    if (kind === 'batch') {
      const priced = (it) => ({
        floorRaw: it.over < 0n ? 0n : least + it.over,
        ceilingRaw: least * 3n + it.over * 2n + 1000n,
      });
      await box.attempt(
        box.batch(
          game,
          fenceKey,
          bids.map((it) => batchBid(wallets[it.funder], { ...parties(it), ...priced(it) })),
        ),
      );
    }
    if (kind === 'burn') await box.attempt(ix.burnKey({ game, holder: wallets[actor] }));
    if (kind === 'claim') await box.attempt(ix.claimDividend({ game, holder: wallets[actor].address }));
  }
  box.expire(game);
  await box.run(ix.settleGame({ game }));
  for (const share of box.read(game).shares.filter(({ paid }) => !paid))
    await box.run(ix.payShare({ game, share }));
  const players = new Map();
  for (const { address: wallet } of wallets) {
    const address = await playerAddress(game.programId, game.address, wallet);
    players.set(address, wallet);
    if (!box.svm.getAccount(address).exists) continue;
    const player = await box.player(game, wallet);
    const claim = owedTo(box.read(game), player) > 0n ? [ix.claimDividend({ game, holder: wallet })] : [];
    await box.run(...claim, ix.closePlayer({ ...player, game }));
  }
  const last = box.read(game);
  if (token) await box.mintTo(token, game.vault, 77n);
  else box.setLamports(game.vault, box.lamports(game.vault) + 77n);
  await box.run(ix.closeGame({ game }));
  return { box, last, players, records };
}

/** The same calls, as if another program had made them all. */
function madeByAnother(trace, program) {
  const inner = trace.calls.map((call) => ({ ...call, depth: call.depth + 1 }));
  return { ...trace, calls: [{ program, accounts: [], data: new Uint8Array(), depth: 1 }, ...inner] };
}

test('the events rebuilt from transactions are those that the program logged', async () => {
  const kinds = new Set();
  const property = fc.asyncProperty(plan, async (drawn) => {
    const { box, last, players, records } = await play(drawn);
    const replay = new Replay(gameAtStart(last), () => undefined);
    const surroundings = {
      transferFee: drawn.asset === 'fee' ? { bps: drawn.knownFeeBps, maxRaw: 2n ** 64n - 1n } : null,
      fitsFee: true,
      solVaultRentLamports: await box.reader.rent(8),
      walletOfPlayer: (player) => players.get(player),
    };
    for (const { trace, events } of records) {
      const logged = events.slice(0, drawn.kept);
      for (const event of logged) {
        expect(replay.allows(event)).toBe(true);
        replay.apply(event);
      }
      const seen = drawn.isInner ? madeByAnother(trace, box.newAddress()) : trace;
      const rebuilt = rebuildEvents(replay, seen, logged, surroundings);
      expect(rebuilt).toEqual(events.slice(drawn.kept));
      for (const { kind } of rebuilt) kinds.add(kind);
      if (replay.game.seq === last.seq) expect(isSameState(replay.game, last)).toBe(true);
    }
  });
  await fc.assert(property, { seed: seedOr(20_261_221), numRuns: 60, endOnFailure: true });
  expect(kinds.size).toBe(8);
}, 120_000);

test('accounts that a lookup table supplies follow those of the message, the writable first', async () => {
  const box = await Sandbox.start();
  const [table, program, written, read] = Array.from({ length: 4 }, () => box.newAddress());
  const accounts = [
    { address: read, role: kit.AccountRole.READONLY },
    { address: written, role: kit.AccountRole.WRITABLE },
  ];
  const wire = kit.pipe(
    kit.createTransactionMessage({ version: 0 }),
    (message) => kit.setTransactionMessageFeePayer(box.feePayer.address, message),
    (message) => box.svm.setTransactionMessageLifetimeUsingLatestBlockhash(message),
    (message) => kit.appendTransactionMessageInstruction({ programAddress: program, accounts }, message),
    (message) =>
      kit.compressTransactionMessageUsingAddressLookupTables(message, { [table]: [read, written] }),
    kit.compileTransaction,
    kit.getBase64EncodedWireTransaction,
  );
  const { calls } = traceOf(wire, { loadedAddresses: { writable: [written], readonly: [read] } });
  expect(calls).toMatchObject([{ program, accounts: [read, written] }]);
});
