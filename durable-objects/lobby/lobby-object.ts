import type { OperationState } from '../../schema/operation-id.ts';
import { type Handler, JobObject } from '../core/jobs/job-object.ts';
import { LOBBY } from '../core/jobs/runners.ts';
import { listGames } from '../core/list-games.ts';
import { acceptSocket, broadcast, type FeedMessage } from '../core/sockets.ts';
import { booksHandler } from '../money/payments/books.ts';
import { releaseSpendHandler } from '../money/spend-reservation.ts';
import type { Created, Creation, LobbyApi, TokenAccounts } from './client.ts';
import { creationHandler } from './creation.ts';
import { tokenAccountsHandler } from './token-accounts.ts';

const SNAPSHOT_GAMES = 200;

/** Creates games one at a time, since each takes the next id, and feeds every game's changes to the lobby's sockets. */
export class LobbyObject extends JobObject implements LobbyApi {
  protected readonly runner = LOBBY;
  protected readonly handlers: Record<string, Handler> = {
    creation: creationHandler(this.jobContext),
    tokenAccounts: tokenAccountsHandler(this.jobContext),
    releaseSpend: releaseSpendHandler(this.jobContext),
    books: booksHandler(this.jobContext),
  };
  /** For each socket that is waiting for its snapshot, what it has missed so far. */
  readonly #joining = new Set<FeedMessage[]>();

  createGame(id: string, creation: Creation): Promise<OperationState<Created>> {
    return this.perform({ id, kind: 'creation', lane: 'creations', input: creation });
  }

  createTokenAccounts(id: string, accounts: TokenAccounts): Promise<OperationState> {
    return this.perform({ id, kind: 'tokenAccounts', lane: 'tokenAccounts', input: accounts });
  }

  announce(message: FeedMessage): void {
    for (const missed of this.#joining) missed.push(message);
    broadcast(this.ctx, message);
  }

  /** Opens a WebSocket. */
  override async fetch(): Promise<Response> {
    const missed: FeedMessage[] = [];
    this.#joining.add(missed);
    try {
      const data = await listGames(this.broker, { warmup: true, limit: SNAPSHOT_GAMES });
      return acceptSocket(this.ctx, [{ type: 'snapshot', data }, ...missed]);
    } finally {
      this.#joining.delete(missed);
    }
  }

  override webSocketMessage(): void {}

  override webSocketClose(socket: WebSocket): void {
    socket.close();
  }
}
