/** One search of the nodes for the transactions whose events the log lacks. */
import type { Address, Signature } from '@solana/kit';
import type { Node } from '../../../program/chain/chain.ts';
import { CLOSE_PLAYER_DISCRIMINATOR } from '../../../program/client/generated/instructions/index.ts';
import { biddersOf, gameOfCall } from '../../../program/client/moves.ts';
import type { Game } from '../../../program/client/state.ts';
import { logError } from '../../../schema/log.ts';
import type { GameContext } from '../context.ts';
import { type Closings, playersOf } from './mend.ts';

/** Of the six connections that an object may have open. */
const AT_ONCE = 2;
const MAX_FETCHES = 500;
/** A trailing node lacks all that is newer too, so a round of fetches ends after this many that found nothing. */
const MAX_MISSES = 4;
const FIRST_PAGE = 32;
const SOL_VAULT_BYTES = 8;

export class Search {
  /** False once a node has failed, and so may have had more to tell. */
  wasAnswered = true;
  readonly #context: GameContext;
  /** The game as it was known when the search began. What happens later is left to the next. */
  readonly #goal: Game;
  readonly #asked = new Set<Signature>();

  constructor(context: GameContext) {
    this.#context = context;
    this.#goal = context.store.game;
  }

  /** There was more to fetch than one search may. */
  get wasCutShort(): boolean {
    return this.#asked.size >= MAX_FETCHES;
  }

  get hasArrived(): boolean {
    const { log, store } = this.#context;
    return log.end.seq >= this.#goal.seq && (store.record.ending === null || log.end.closed);
  }

  /** Goes by the signatures that are known, then by the usual node's history, then by each other's. */
  async run(): Promise<void> {
    const { broker, follower } = this.#context;
    const { rpc, nodes } = broker.chain;
    follower.leads.prune(this.#context.log.end);
    await this.#take(follower.leads.all().map(({ signature }) => signature));
    for (const node of nodes.length > 1 ? [rpc, ...nodes] : [rpc]) {
      if (this.hasArrived) return;
      const listed = await this.#list(node).catch((error: unknown) => this.#failed(error));
      if (listed) await this.#take(listed);
    }
  }

  #failed(error: unknown): undefined {
    this.wasAnswered = false;
    logError('search_failed', error, { gameId: this.#goal.gameId });
    return undefined;
  }

  /** The successful transactions since the log's end, oldest first. */
  async #list(node: Node): Promise<Signature[]> {
    const { broker, log } = this.#context;
    const { tx, slot: floor = 0n } = log.end;
    const signatures: Signature[] = [];
    for await (const { signature, slot, err } of broker.chain.history(this.#goal.address, node, FIRST_PAGE)) {
      if (signature === tx || slot < floor) break;
      if (!err) signatures.push(signature);
    }
    return signatures.reverse();
  }

  async #take(signatures: readonly Signature[]): Promise<void> {
    const { broker, follower, log } = this.#context;
    const { leads } = follower;
    const whole = log.transactionsAhead();
    for (const { signature } of leads.all()) whole.delete(signature);
    const wanted = signatures.filter((it) => !whole.has(it) && !leads.hasRead(it) && !this.#asked.has(it));
    let misses = 0;
    const fetchEach = async (): Promise<void> => {
      while (misses < MAX_MISSES && !this.hasArrived && !this.wasCutShort) {
        const signature = wanted.shift();
        if (!signature) return;
        this.#asked.add(signature);
        const transaction = await broker.chain
          .transactionAnywhere(signature)
          .catch((error: unknown) => this.#failed(error));
        if (transaction) follower.observe(transaction);
        else misses++;
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, fetchEach));
    leads.order(signatures);
    if (leads.cut.length === 0) return;
    const closings = await this.#closings();
    follower.mend([this.#goal, ...(leads.wait ? [leads.wait.game] : [])], closings);
  }

  async #closings(): Promise<Closings> {
    const { broker, follower, log, store } = this.#context;
    const { game } = store;
    const calls = follower.leads.cut.flatMap(({ trace }) => trace.calls);
    const own = calls.filter((call) => gameOfCall(game.programId, call) === game.address);
    const wallets: Address[] = [];
    if (own.some(({ data }) => data[0] === CLOSE_PLAYER_DISCRIMINATOR)) {
      wallets.push(...log.holders().map(({ wallet }) => wallet));
      wallets.push(
        ...log.found(log.end.seq).flatMap((event) => (event.kind === 'bid' ? [event.bidder] : [])),
      );
      wallets.push(...own.flatMap(biddersOf));
    }
    const players = await playersOf(game, wallets);
    return {
      solVaultRentLamports: game.token ? 0n : await broker.chain.rent(SOL_VAULT_BYTES),
      walletOfPlayer: (player) => players.get(player),
    };
  }
}
