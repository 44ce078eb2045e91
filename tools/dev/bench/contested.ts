/** Bids against an outsider, full blocks and stalled payments, on a chain that takes 400 ms to confirm. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, generateKeyPairSigner, type Signature } from '@solana/kit';
import { wrapFetchWithPayment } from '@x402/fetch';
import { unitPriceOf } from '../../localnet/fees.ts';
import { decodeTransaction } from '../../localnet/wire.ts';
import { stockPayer } from '../sim/stock-payer.ts';
import { type Arena, type Player, withArena } from './arena.ts';
import { CONFIRM_MS, HOT_AGENTS, inTurn, rush } from './confirmations.ts';
import { type Figure, median, mediansMs, timeMs } from './figures.ts';
import { Outsider } from './outsider.ts';

const SAMPLES = 15;
const JUMP = 10;
const JUMPS = 5;
const STALLED_PAYMENTS = 10;
/** The broker answers a payer after about ten seconds, and all of these have to fit in that time. */
const SAMPLES_BESIDE_PAYMENTS = 9;
const PAYMENTS_SENT_WITHIN_MS = 5000;

type Contest = { arena: Arena; outsider: Outsider; player: Player };
type Offer = { signature: Signature; signers: readonly Address[]; microLamports: number };

/** Gives `work` a list that fills with the transactions that the broker sends meanwhile. */
async function withOffers<T>({ system }: Arena, work: (offers: Offer[]) => Promise<T>): Promise<T> {
  const offers: Offer[] = [];
  const seen = new Set<unknown>();
  const unhook = system.chain.hook({
    before({ method, params: [wire] }) {
      if (method !== 'sendTransaction' || seen.has(wire)) return;
      seen.add(wire);
      const { signature, message } = decodeTransaction(Buffer.from(String(wire), 'base64'));
      offers.push({
        signature: signature as Signature,
        signers: message.accountKeys.slice(0, message.header.numRequiredSignatures),
        microLamports: Number(unitPriceOf(message)),
      });
    },
  });
  return work(offers).finally(unhook);
}

/** A new game with one bid of the player's in it, and the price for block space that the broker offered for that. */
async function openGame({ arena, player }: Contest): Promise<{ gameId: number; microLamports: number }> {
  const gameId = await arena.game(player);
  return withOffers(arena, async (offers) => {
    const { tx } = await arena.bid(player, gameId);
    const microLamports = offers.find(({ signature }) => signature === tx)?.microLamports;
    if (!microLamports) throw new Error('The broker offered nothing for block space.');
    return { gameId, microLamports };
  });
}

async function medianBid(contest: Contest, gameId: number, samples: number) {
  const { arena, outsider, player } = contest;
  const { result, outsideBids } = await outsider.during(gameId, () =>
    mediansMs(samples, [() => arena.bid(player, gameId)]),
  );
  return {
    value: (result[0] ?? Number.NaN) / CONFIRM_MS,
    unit: '',
    detail: `median of ${samples}, among ${outsideBids.length} outside bids`,
  };
}

async function againstOutsider(contest: Contest): Promise<Figure> {
  const { gameId } = await openGame(contest);
  return {
    measure: 'Managed bid, in confirmations, while an outsider bids twice a confirmation',
    atMost: 1.3,
    ...(await medianBid(contest, gameId, SAMPLES)),
  };
}

/** The broker starts from the price that last landed in a game, so each jump needs a game of its own. */
async function oneJump(contest: Contest): Promise<{ tookMs: number; prices: number[] }> {
  const { arena, outsider, player } = contest;
  const { gameId, microLamports: before } = await openGame(contest);
  const fullBlocks = arena.system.chain.addFault({ kind: 'full-blocks', microLamports: JUMP * before });
  return withOffers(arena, async (offers) => {
    const { result: tookMs } = await outsider.during(gameId, () => timeMs(() => arena.bid(player, gameId)));
    const prices = offers
      .filter(({ signers }) => signers.includes(player.address))
      .map((it) => it.microLamports);
    if (prices[0] !== before || Math.max(...prices) < JUMP * before)
      throw new Error(
        `The bid met no jump from ${before} to ${JUMP * before}: it offered ${prices.join(', ')}.`,
      );
    return { tookMs, prices };
  }).finally(fullBlocks.remove);
}

async function afterJump(contest: Contest): Promise<Figure> {
  const jumps: Awaited<ReturnType<typeof oneJump>>[] = [];
  while (jumps.length < JUMPS) jumps.push(await oneJump(contest));
  return {
    measure: 'The same, when the price of block space jumps tenfold',
    value: median(jumps.map(({ tookMs }) => tookMs)) / CONFIRM_MS,
    unit: '',
    atMost: 6,
    detail: `median of ${JUMPS}; the last offered ${jumps.at(-1)?.prices.join(', ')} micro-lamports`,
  };
}

/** A wallet of its own for each payment, since one payer may have only a few unsettled. */
async function stockClient({ system: { chain, config } }: Arena) {
  const signer = await generateKeyPairSigner();
  const { mint } = config.houseToken;
  await chain.mintTo(mint, signer.address, 10n ** 12n);
  return {
    address: signer.address,
    pay: wrapFetchWithPayment(fetch, stockPayer(signer, chain.directUrl, [mint])),
  };
}

async function besidePayments(contest: Contest): Promise<Figure> {
  const { arena } = contest;
  const { chain, url } = arena.system;
  const clients = await Promise.all(Array.from({ length: STALLED_PAYMENTS }, () => stockClient(arena)));
  const { gameId, microLamports } = await openGame(contest);
  // A stock client offers less for block space than the broker does, so these blocks keep out only the payments.
  const fullBlocks = chain.addFault({ kind: 'full-blocks', microLamports });
  return withOffers(arena, async (offers): Promise<Figure> => {
    const payments = () =>
      offers.filter(({ signers }) => clients.some(({ address }) => signers.includes(address)));
    const answers: string[] = [];
    const requests = clients.map(async ({ pay }, index) => {
      // Each would outbid the managed bids if it landed.
      const body = JSON.stringify({ amountRaw: String((index + 1) * 1_000_000) });
      const response = await pay(`${url}/v1/games/${gameId}/bid`, { method: 'POST', body });
      answers.push(`${response.status} ${await response.text()}`);
    });
    const giveUpAt = Date.now() + PAYMENTS_SENT_WITHIN_MS;
    while (payments().length < STALLED_PAYMENTS) {
      if (Date.now() > giveUpAt)
        throw new Error(`The broker sent only ${payments().length} payments. ${answers.join(' ')}`);
      await sleep(20);
    }
    const timed = await medianBid(contest, gameId, SAMPLES_BESIDE_PAYMENTS);
    if (answers.length > 0)
      throw new Error(`A payer was answered while bids were being timed: ${answers[0]}`);

    chain.expireBlockhashes();
    await Promise.all(requests);
    const signatures = payments().map(({ signature }) => signature);
    const statuses = await chain.rpc
      .getSignatureStatuses(signatures, { searchTransactionHistory: true })
      .send();
    if (statuses.value.some(Boolean)) throw new Error('A payment that should have stalled is on the chain.');
    return { measure: 'The same, beside ten x402 payments that never land', atMost: 1.3, ...timed };
  }).finally(fullBlocks.remove);
}

async function hotGame({ arena, outsider }: Contest, players: Player[], gameId: number): Promise<Figure> {
  const { result, outsideBids } = await outsider.during(gameId, () => rush(arena, players, gameId));
  const { landed, perConfirmation, detail } = result;
  const numbers = [...landed.map(({ n }) => n), ...outsideBids].sort((a, b) => a - b);
  const isUnbroken = numbers.every((n, index) => n === (numbers[0] ?? 0) + index);
  if (!isUnbroken || landed.some(({ n, amountRaw }) => Number(amountRaw) !== n))
    throw new Error('The bids of the contested game did not each land one unit over the last.');
  return {
    measure: `One game, ${HOT_AGENTS} agents and that outsider: bids a confirmation`,
    value: perConfirmation,
    unit: '',
    atLeast: 8,
    detail: `${detail}, not counting ${outsideBids.length} outside bids`,
  };
}

export function contested(): Promise<Figure[]> {
  return withArena({}, async (arena) => {
    const players = await arena.players(HOT_AGENTS);
    const [player] = players as [Player];
    const contest = { arena, player, outsider: await Outsider.funded(arena.system) };
    const hotId = await arena.game(player);
    // Warms the compiler and every object.
    await rush(arena, players, hotId);
    arena.system.chain.setConfirmMs(CONFIRM_MS);
    await inTurn(8, () => arena.bid(player, hotId));
    const [alone, jump, hot] = [
      await againstOutsider(contest),
      await afterJump(contest),
      await hotGame(contest, players, hotId),
    ];
    // This goes last, because it ends by expiring every blockhash.
    return [alone, jump, await besidePayments(contest), hot];
  });
}
