import type { Address, Signature } from '@solana/kit';
import { owedTo } from '../../program/client/rules.ts';
import type { Token } from '../../program/client/state.ts';
import { CALLER_WAIT_MS } from '../../schema/limits.ts';
import type { OperationState, Runner } from '../../schema/operation-id.ts';
import type { BidResult, BidView, GameDetailView, HolderView } from '../../schema/shapes.ts';
import type { Env } from '../core/env.ts';
import { type Handler, JobObject } from '../core/jobs/job-object.ts';
import { paymentLane } from '../core/jobs/job-store.ts';
import { acceptSocket, broadcast } from '../core/sockets.ts';
import { unusedGiftHandler } from '../money/account-rent.ts';
import type { Wallet } from '../money/custody/wallets.ts';
import { booksHandler } from '../money/payments/books.ts';
import { giveBackHandlers, refundId } from '../money/payments/give-back.ts';
import { undecidedHandler } from '../money/payments/undecided.ts';
import { releaseId, releaseSpendHandler } from '../money/spend-reservation.ts';
import { sponsorshipHandler } from '../money/sponsoring.ts';
import { type BidJobKind, Bids } from './bids/bid.ts';
import { Hindsight } from './bids/hindsight.ts';
import { acceptBid, quoteBid } from './bids/intake.ts';
import { heldHandler, payingHandler } from './bids/payment.ts';
import { queueHandler } from './bids/queue.ts';
import { adoptReleasedBids } from './bids/released-bids.ts';
import { reservingHandler } from './bids/reserving.ts';
import type { ActionResults, BidRequest, BidTerms, ClaimResult, GameApi } from './client.ts';
import { closeoutHandler } from './closeout/closeout.ts';
import { CLOSEOUT } from './closeout/sending.ts';
import type { GameContext } from './context.ts';
import { backfillHandler } from './events/backfill.ts';
import { EventLog } from './events/event-log.ts';
import { flushOutbox, outboxHandler, outboxId } from './events/outbox.ts';
import { Follower } from './follower.ts';
import { GameStore } from './game-store.ts';
import { Loans } from './loans.ts';
import { checkClaim, playerHandlers, readPlayer } from './player-actions.ts';
import { bidViews, gameDetailView, gameView, holderView } from './views.ts';
import { nextWatchAt, WATCH, watchHandler } from './watch.ts';

/** A reply waits this long for D1's index, so that a caller nearly always reads its own write. */
const INDEX_WAIT_MS = 30;
/** A refusal waits this long for its payment to be freed or refunded, so that the caller can use it again at once. */
const GIVE_BACK_WAIT_MS = 3000;
/** A reply waits this long for the unused part of a ceiling to be freed, so that the next bid can have it. */
const RELEASE_WAIT_MS = 250;
const BACKFILL_WAIT_MS = 1000;

/** One game: the order of its bids, its last confirmed state, its deadline and its events. */
export class GameObject extends JobObject implements GameApi {
  protected readonly runner: Runner = { kind: 'game', name: this.name };
  protected readonly handlers: Record<string, Handler>;
  readonly #context: GameContext;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    const parts = { ...this.jobContext, store: new GameStore(ctx.storage), log: new EventLog(ctx.storage) };
    const bids = new Bids(this.jobs);
    const follower = new Follower({
      ...parts,
      gameId: Number(this.name),
      onChange: () => this.#publish(),
      onRead: () => bids.changed.notify(),
    });
    const context = { ...parts, follower, bids, hindsight: new Hindsight(), loans: new Loans(parts) };
    this.#context = context;
    adoptReleasedBids(context);
    const bidHandlers: Record<BidJobKind, Handler> = {
      bidReserving: reservingHandler(context),
      bidDeferred: reservingHandler(context),
      bidHeld: heldHandler(context),
      bidPaying: payingHandler(context),
      bidQueued: queueHandler(context),
    };
    this.handlers = {
      ...bidHandlers,
      watch: watchHandler(context),
      sponsorship: sponsorshipHandler(context),
      unusedGift: unusedGiftHandler(context),
      closeout: closeoutHandler(context),
      backfill: backfillHandler(context),
      outbox: outboxHandler(context),
      books: booksHandler(context),
      releaseSpend: releaseSpendHandler(context),
      undecided: undecidedHandler(context),
      ...giveBackHandlers(context),
      ...playerHandlers(context),
    };
  }

  protected override schedule(): number | undefined {
    const { follower, loans, store } = this.#context;
    if (store.known?.ending) return void loans.freeAll();
    if (!store.known || this.jobs.has(CLOSEOUT)) return undefined;
    if (store.game.settled || follower.isExpired)
      return void this.jobs.add({ id: CLOSEOUT, kind: 'closeout' });
    const watchAt = this.jobs.has(WATCH) ? undefined : nextWatchAt(this.#context);
    if (watchAt === undefined || watchAt > Date.now()) return watchAt;
    return void this.jobs.add({ id: WATCH, kind: 'watch' });
  }

  async sync(slot: bigint, signature?: Signature): Promise<void> {
    this.broker.chain.saw(slot);
    const { follower, store } = this.#context;
    const transaction = signature ? await this.broker.chain.transaction(signature) : null;
    if (store.known) follower.observe(transaction);
    await follower.refresh();
    if (!store.known) return;
    if (follower.isLogBehind) follower.observe(transaction);
    flushOutbox(this.#context);
    await this.wake();
    await this.#indexed(10 * INDEX_WAIT_MS);
  }

  async detail(wallet?: Address): Promise<GameDetailView> {
    const { follower, log, store } = this.#context;
    const player = wallet ? await readPlayer(this.#context, wallet) : await follower.refresh();
    this.drive();
    const view = gameDetailView(store.record, log.end.divPerKeyRaw);
    if (!wallet) return view;
    const yourClaimableDividend = String(player ? owedTo(store.game, player) : 0n);
    return { ...view, yourKeys: (player ?? log.holder(wallet))?.keys ?? 0, yourClaimableDividend };
  }

  async wait(afterBids: number | undefined, timeoutMs: number): Promise<GameDetailView> {
    const { follower, log, store } = this.#context;
    await follower.refresh();
    const seen = afterBids ?? store.game.totalBids;
    await store.changed.until(() => store.isOver || store.game.totalBids > seen, timeoutMs);
    return gameDetailView(store.record, log.end.divPerKeyRaw);
  }

  async bids(afterN: number, limit: number): Promise<BidView[]> {
    await this.#logged();
    return bidViews(this.#context.store.game, this.#context.log.bids(afterN, limit));
  }

  async holders(limit: number): Promise<HolderView[]> {
    await this.#logged();
    const { log } = this.#context;
    return log.holders(limit).map((holder) => holderView(holder, log.end.divPerKeyRaw));
  }

  async asset(): Promise<{ token: Token | null; hasTransferFee: boolean }> {
    const { follower, store } = this.#context;
    if (!store.known) await follower.refresh();
    return { token: store.game.token, hasTransferFee: store.record.transferFee !== null };
  }

  quote(id: string, terms: BidTerms, wallet?: Wallet): Promise<bigint> {
    return quoteBid(this.#context, id, terms, wallet);
  }

  async bid(id: string, request: BidRequest): Promise<OperationState<BidResult>> {
    await acceptBid(this.#context, id, request);
    const { status } = await this.jobs.outcome(id, CALLER_WAIT_MS);
    await Promise.all([
      this.jobs.ended.until(() => !this.jobs.has(releaseId(id)), RELEASE_WAIT_MS),
      status === 'done' && this.#indexed(INDEX_WAIT_MS),
    ]);
    if (status === 'failed') {
      await this.jobs.ended.until(
        () => this.jobs.count(paymentLane(id)) === 0 && !this.jobs.has(refundId(id)),
        GIVE_BACK_WAIT_MS,
      );
    }
    return this.jobs.outcome(id, 0);
  }

  queued(): number {
    return this.#context.bids.count();
  }

  async act<Kind extends keyof ActionResults>(
    id: string,
    kind: Kind,
    wallet: Wallet,
  ): Promise<OperationState<ActionResults[Kind]>> {
    const state = await this.perform<ActionResults[Kind]>({
      id,
      kind,
      lane: `player:${wallet.address}`,
      input: wallet,
    });
    await this.#indexed(INDEX_WAIT_MS);
    return state;
  }

  async claim(id: string): Promise<OperationState<ClaimResult>> {
    if (!this.jobs.state(id)) await checkClaim(this.#context);
    await this.wake();
    return this.perform({ id, kind: 'claim', lane: 'claims' });
  }

  /** Opens a WebSocket. */
  override async fetch(): Promise<Response> {
    const { follower, store } = this.#context;
    if (!store.known) await follower.refresh();
    return store.known
      ? acceptSocket(this.ctx, [{ type: 'snapshot', data: gameView(store.record) }])
      : new Response(null, { status: 404 });
  }

  override webSocketMessage(): void {}

  override webSocketClose(socket: WebSocket): void {
    socket.close();
  }

  #publish(): void {
    flushOutbox(this.#context);
    broadcast(this.ctx, { type: 'game-update', data: gameView(this.#context.store.record) });
  }

  #indexed(timeoutMs: number): Promise<boolean> {
    return this.jobs.ended.until(() => !this.jobs.has(outboxId('index')), timeoutMs);
  }

  async #logged(): Promise<void> {
    const { follower, store } = this.#context;
    if (!store.known) await follower.refresh();
    await store.changed.until(() => !follower.isLogBehind, BACKFILL_WAIT_MS);
  }
}
