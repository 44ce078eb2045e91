/** Starts the work that the kill will cut off, and stops each job at a chosen point. */
import { type Address, generateKeyPairSigner } from '@solana/kit';
import { gameAddress } from '../../../program/client/addresses.ts';
import { FEE } from '../../harness/games.ts';
import { type Agent, type TestSystem, until } from '../../harness/index.ts';
import { payersOn, USDC_FEE } from '../../harness/payers.ts';
import { balanceOf, readLedger } from './books.ts';
import { type Held, holdNext } from './gate.ts';
import type { Flight, Game, Progress, Request, Scene } from './scene.ts';
import { bidRequest, type Cast, keyedRequest, send } from './stage-at-rest.ts';

type Out = Exclude<Progress, 'queued'>;

export async function stageFlights(
  system: TestSystem,
  cast: Cast,
): Promise<Pick<Scene, 'flights' | 'balances'>> {
  const { chain, config } = system;
  const { creator, ada, bo, cy, limited, leaver } = cast.agents;
  const { keys, doubling, inUsdc } = cast.games;
  const payers = payersOn(system);
  const flights: Flight[] = [];
  const toLand: Held[] = [];

  /** The reply never comes, because the kill cuts the connection. */
  const launch = (request: Request) => void Promise.allSettled([send(system, request)]);

  function add(flight: object, progress: Progress, held?: Held): void {
    flights.push({ ...flight, progress, tx: held?.tx } as Flight);
    if (progress === 'landed' && !toLand.includes(held)) toLand.push(held);
  }

  /** A bid is given a price only if the queue is long enough for its expected number to be reached. */
  async function enqueue(agent: Agent, game: Game, amountRaw: string, n: number) {
    const request = bidRequest(agent, game, amountRaw);
    launch(request);
    const probe = { amountRaw: '1000000', pay: 'x402', expectedBidCount: n + 1 };
    await until(async () => (await creator.post(`/v1/games/${game.gameId}/bid`, probe)).status === 402);
    return {
      kind: 'bid',
      gameId: game.gameId,
      bidder: agent.address,
      amountRaw,
      feeRaw: String(FEE),
      request,
    };
  }

  /** All bids but the last share one transaction, because they gather behind an opening bid that is held. */
  async function batch(game: Game, progress: Out, openingRaw: string, bids: [Agent, string][]) {
    const address = await gameAddress(config.programId, game.gameId);
    let n = game.bids.length + 1;
    const opening = holdNext(chain, address);
    const opened = cast.bid(creator, game, openingRaw);
    await opening;
    const shared = [];
    for (const [agent, amountRaw] of bids.slice(0, -1))
      shared.push(await enqueue(agent, game, amountRaw, ++n));
    const holding = holdNext(chain, address);
    await (await opening).pass();
    await opened;
    for (const flight of shared) add(flight, progress, await holding);
    const [agent, amountRaw] = bids.at(-1);
    add(await enqueue(agent, game, amountRaw, ++n), 'queued');
  }

  async function paidBid(payer, { gameId }: Game) {
    const body = { amountRaw: '5000' };
    const { header } = await payers.signed(payer, gameId, body);
    const request = { path: `/v1/games/${gameId}/bid`, body, headers: { 'payment-signature': header } };
    const holding = holdNext(chain, payer.address);
    launch(request);
    const payment = await holding;
    const row = (await readLedger(system)).find((entry) => entry.payer === payer.address);
    const flight = { gameId, bidder: payer.address, ...body, feeRaw: String(USDC_FEE), request };
    return { payment, flight: { ...flight, operationId: row.operation_id } };
  }

  /** An outside bid overtakes a payment that has just settled. */
  async function refund(payer, game: Game, progress: Out) {
    const { payment, flight } = await paidBid(payer, game);
    const holding = holdNext(chain, await system.tokenAccount(payer.address, config.usdc.mint));
    await payment.pass(() => cast.bidOutside(game, flight.amountRaw));
    add({ kind: 'refund', ...flight }, progress, await holding);
  }

  async function settling(payer, game: Game, progress: Out) {
    const { payment, flight } = await paidBid(payer, game);
    add({ kind: 'x402 bid', ...flight }, progress, payment);
  }

  async function withdrawal(agent: Agent, to: Address, asset: Address | 'sol', progress: Out) {
    const body = { to, asset, amountRaw: '7000000' };
    const request = keyedRequest(agent, '/v1/agents/me/withdraw', body);
    const holding = holdNext(chain, to);
    launch(request);
    add({ kind: 'withdrawal', from: agent.address, ...body, request }, progress, await holding);
  }

  const wallets = await Promise.all(inUsdc.map(payers.usdcWallet));
  const [tokenPayee, solPayee] = await Promise.all([generateKeyPairSigner(), generateKeyPairSigner()]);
  const balances: Scene['balances'] = [];
  async function noteBalances(asset: Address | 'sol', owners: Address[]) {
    for (const owner of owners)
      balances.push({ owner, asset, amountRaw: String(await balanceOf(system, owner, asset)) });
  }

  await noteBalances(config.usdc.mint, [
    ...wallets.map(({ address }) => address),
    config.relayWallet,
    config.devWallet,
  ]);
  await batch(keys, 'landed', '3000', [
    [bo, '4000'],
    [ada, '5010'],
    [cy, '6000'],
    [bo, '7000'],
  ]);
  await batch(doubling, 'sent', '2000', [
    [ada, '4000'],
    [limited, '8000'],
    [cy, '16000'],
  ]);
  const agents = Object.values(cast.agents).map(({ address }) => address);
  await noteBalances(config.houseToken.mint, [...agents, tokenPayee.address, config.devWallet]);
  await noteBalances('sol', [solPayee.address]);

  await withdrawal(leaver, tokenPayee.address, config.houseToken.mint, 'landed');
  await withdrawal(cy, solPayee.address, 'sol', 'sent');
  await refund(wallets[0], inUsdc[0], 'landed');
  await refund(wallets[1], inUsdc[1], 'sent');
  // These come last, because a game waits only ten seconds for a payment.
  await settling(wallets[2], inUsdc[2], 'landed');
  await settling(wallets[3], inUsdc[3], 'sent');
  for (const held of toLand) await held.landUnheard();
  return { flights, balances };
}
