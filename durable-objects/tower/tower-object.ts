import type { Address } from '@solana/kit';
import { CALLER_WAIT_MS } from '../../schema/limits.ts';
import type { OperationState } from '../../schema/operation-id.ts';
import type { FloorClaimed, FloorView } from '../../schema/tower.ts';
import type { Env } from '../core/env.ts';
import { type Handler, JobObject } from '../core/jobs/job-object.ts';
import { paymentLane } from '../core/jobs/job-store.ts';
import { TOWER } from '../core/jobs/runners.ts';
import { type Mandate, Nonces } from '../core/signed-nonces.ts';
import { booksHandler } from '../money/payments/books.ts';
import { sponsorshipHandler } from '../money/sponsoring.ts';
import type {
  Appended,
  EventQuery,
  FloorClaim,
  GameScope,
  NewEvent,
  OpenGame,
  Prospect,
  StoredEvent,
  StreamRequest,
  TowerApi,
} from './client.ts';
import type { TowerContext } from './context.ts';
import { checkClaim, claimHandlers, releaseFloor, startClaim } from './floor-claims.ts';
import { Floors } from './floors.ts';
import { nudgeHandlers, nudgePilots } from './nudges.ts';
import { OpenGames } from './open-games.ts';
import { Streams } from './streams.ts';
import { TowerLog } from './tower-log.ts';

/** A refusal waits this long for its payment to be freed, so that the caller can use it again at once. */
const GIVE_BACK_WAIT_MS = 3000;

/** The floors, the ordered log of every firm's events, and its live readers. */
export class TowerObject extends JobObject implements TowerApi {
  protected readonly runner = TOWER;
  protected readonly handlers: Record<string, Handler>;
  readonly #context: TowerContext;
  readonly #games: OpenGames;
  readonly #streams: Streams;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    const { storage } = ctx;
    const { settings } = this.broker;
    const log = new TowerLog(storage, settings);
    const context = {
      ...this.jobContext,
      log,
      floors: new Floors(storage, settings),
      nonces: new Nonces(storage),
    };
    this.#context = context;
    this.#games = new OpenGames(storage);
    this.#streams = new Streams(log);
    this.handlers = {
      books: booksHandler(context),
      sponsorship: sponsorshipHandler(context),
      ...claimHandlers(context),
      ...nudgeHandlers(context),
    };
  }

  protected override schedule(): number | undefined {
    return this.#context.log.pruneIfDue();
  }

  /** Pilots list their stuck jobs under the tower, so waking it wakes them. */
  override wake(): Promise<void> {
    nudgePilots(this.#context);
    return super.wake();
  }

  floors(): FloorView[] {
    return this.#context.floors.all();
  }

  floor(n: number): FloorView {
    return this.#context.floors.get(n);
  }

  floorOf(wallet: Address): FloorView | undefined {
    return this.#context.floors.ownedBy(wallet);
  }

  checkClaim(n: number, mandate: Mandate): void {
    checkClaim(this.#context, n, mandate);
  }

  async claim(id: string, claim: FloorClaim): Promise<OperationState<FloorClaimed>> {
    if (!this.jobs.state(id)) startClaim(this.#context, id, claim);
    const { status } = await this.jobs.outcome(id, CALLER_WAIT_MS);
    if (status === 'failed')
      await this.jobs.ended.until(() => this.jobs.count(paymentLane(id)) === 0, GIVE_BACK_WAIT_MS);
    return this.jobs.outcome(id, 0);
  }

  release(n: number, mandate: Mandate): FloorView {
    return releaseFloor(this.#context, n, mandate);
  }

  knows(wallet: Address): boolean {
    return this.#context.floors.knows(wallet);
  }

  noteConfig(wallet: Address, version: number, plays: boolean): void {
    this.#context.floors.noteConfig(wallet, version, plays);
  }

  brief(wallet: Address, scope: GameScope): { floor: FloorView | undefined; games: Prospect[] } {
    return { floor: this.floorOf(wallet), games: this.#games.prospects(wallet, scope) };
  }

  publish(gameId: number, game: OpenGame | null, events: NewEvent[]): void {
    const { log } = this.#context;
    this.ctx.storage.transactionSync(() => {
      for (const event of events.filter((each) => !log.find(each))) {
        log.append(event);
        if (event.type === 'bid' && event.agent_wallet) this.#games.countBid(gameId, event.agent_wallet);
      }
      if (!game) return this.#games.remove(gameId);
      this.#games.save(game);
      nudgePilots(this.#context);
    });
    this.drive();
  }

  ingest(event: NewEvent): Appended {
    this.drive();
    return this.#context.log.ingest(event);
  }

  replay(query: EventQuery): { events: StoredEvent[]; expiredThrough: number } {
    const { log } = this.#context;
    return { events: log.read(query), expiredThrough: log.expiredThrough(query.firm) };
  }

  /** Opens a stream of server-sent events. */
  override async fetch(request: Request): Promise<Response> {
    const body = this.#streams.open(await request.json<StreamRequest>());
    return new Response(body, { status: body ? 200 : 429 });
  }
}
