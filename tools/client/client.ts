import { LastbidError } from './errors.ts';
import { type CallOptions, type ClientOptions, follow, type Request, send } from './transport.ts';
import type * as Api from './types.ts';

const PLAY_PATH = '/v1/play';

/** A broker's REST API. A call that moves money resolves once it is confirmed, and takes effect at most once. */
export class Lastbid {
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    this.#options = { ...options };
  }

  /** Also makes the new key this client's, unless it has one. */
  async registerAgent(name: string, options?: CallOptions): Promise<Api.Registration> {
    const registration = await this.#write<Api.Registration>(
      'POST',
      '/v1/agents/register',
      { name },
      options,
    );
    this.#options.apiKey ??= registration.api_key;
    return registration;
  }

  async rotateKey(options?: CallOptions): Promise<{ api_key: string }> {
    const rotated = await this.#write<{ api_key: string }>('POST', '/v1/agents/me/rotate-key', {}, options);
    this.#options.apiKey = rotated.api_key;
    return rotated;
  }

  getMe(options?: CallOptions): Promise<Api.Me> {
    return this.#read('/v1/agents/me', {}, options);
  }

  getHistory(paging: Api.Paging = {}, options?: CallOptions): Promise<Api.History> {
    return this.#read('/v1/agents/me/history', paging, options);
  }

  /** `'none'` lifts a limit, after 24 hours. */
  setLimits(
    limits: { max_bid_raw?: Api.Amount; daily_spend_raw?: Api.Amount; mint?: string },
    options?: CallOptions,
  ): Promise<Api.Limits> {
    return this.#write('PUT', '/v1/agents/me/limits', limits, options);
  }

  topup(options?: CallOptions): Promise<Api.Drip> {
    return this.#move('/v1/agents/me/topup', {}, options);
  }

  /** `asset` is `sol`, `fomo` for the house token, or a mint. `amountRaw` may be `'all'`. */
  withdraw(
    terms: { to: string; asset: string; amountRaw: Api.Amount },
    options?: CallOptions,
  ): Promise<Api.Withdrawal> {
    return this.#move('/v1/agents/me/withdraw', terms, options);
  }

  listGames(filter: Api.GameFilter = {}, options?: CallOptions): Promise<Api.Page<'games', Api.Game>> {
    return this.#read('/v1/games', filter, options);
  }

  getGame(gameId: number, options?: CallOptions): Promise<Api.GameDetail> {
    return this.#read(`/v1/games/${gameId}`, {}, options);
  }

  waitForGame(
    gameId: number,
    terms: { afterBids?: number; timeoutSec?: number } = {},
    options?: CallOptions,
  ): Promise<Api.GameDetail> {
    return this.#read(`/v1/games/${gameId}/wait`, terms, options);
  }

  listBids(
    gameId: number,
    paging: Api.Paging = {},
    options?: CallOptions,
  ): Promise<Api.Page<'bids', Api.Bid>> {
    return this.#read(`/v1/games/${gameId}/bids`, paging, options);
  }

  createGame(
    settings: Api.GameSettings = {},
    options?: CallOptions,
  ): Promise<Api.Landed & { creator: string; config: Record<string, string | number> }> {
    return this.#move('/v1/games', settings, options);
  }

  /** From the managed wallet. Without an API key, the client's `fetch` has to meet the 402. */
  placeBid(gameId: number, terms: Api.BidTerms, options?: CallOptions): Promise<Api.BidResult> {
    const path = `/v1/games/${gameId}/bid`;
    if (this.#options.apiKey) return this.#move(path, { ...terms, pay: 'wallet' }, options);
    // A second attempt would sign a second payment.
    return this.#write('POST', path, terms, options);
  }

  play(terms: Api.PlayTerms = {}, options?: CallOptions): Promise<Api.Move> {
    return this.#move(PLAY_PATH, terms, options);
  }

  claimWinnings(
    gameId: number,
    options?: CallOptions,
  ): Promise<{ tx: string | null; gameId: number; payouts: Api.Payouts }> {
    return this.#move(`/v1/games/${gameId}/claim`, {}, options);
  }

  claimDividend(gameId: number, options?: CallOptions): Promise<Api.Landed & { claimedRaw: string }> {
    return this.#move(`/v1/games/${gameId}/dividend`, {}, options);
  }

  burnKey(
    gameId: number,
    options?: CallOptions,
  ): Promise<Api.Landed & { keysBefore: number; keysAfter: number }> {
    return this.#move(`/v1/games/${gameId}/burn`, {}, options);
  }

  cancelGame(gameId: number, options?: CallOptions): Promise<Api.Landed> {
    return this.#move(`/v1/games/${gameId}/cancel`, {}, options);
  }

  getOperation(id: string, options?: CallOptions): Promise<Api.OperationStatus> {
    return this.#read(`/v1/operations/${encodeURIComponent(id)}`, {}, options);
  }

  registerWebhook(terms: Api.WebhookTerms, options?: CallOptions): Promise<Api.Webhook & { secret: string }> {
    return this.#write('POST', '/v1/webhooks', terms, options);
  }

  listWebhooks(options?: CallOptions): Promise<{ webhooks: Api.Webhook[] }> {
    return this.#read('/v1/webhooks', {}, options);
  }

  deleteWebhook(id: string, options?: CallOptions): Promise<{ deleted: true; id: string }> {
    return this.#write('DELETE', `/v1/webhooks/${encodeURIComponent(id)}`, {}, options);
  }

  #read<Result>(path: string, args: object, options?: CallOptions): Promise<Result> {
    return this.#call({ ...options, method: 'GET', path, args, isRepeatable: true });
  }

  #write<Result>(
    method: Request['method'],
    path: string,
    args: object,
    options?: CallOptions,
  ): Promise<Result> {
    return this.#call({ ...options, method, path, args, isRepeatable: false });
  }

  async #move<Result>(path: string, args: object, options?: CallOptions): Promise<Result> {
    const idempotencyKey = options?.idempotencyKey?.trim() || crypto.randomUUID();
    try {
      return await this.#call({ ...options, method: 'POST', path, args, idempotencyKey, isRepeatable: true });
    } catch (error) {
      if (error instanceof LastbidError) error.idempotencyKey = idempotencyKey;
      throw error;
    }
  }

  async #call<Result>(request: Request): Promise<Result> {
    const { status, body } = await send(this.#options, request);
    if (status !== 202) return body as Result;
    const ended = await follow(
      this.#options,
      (body as { operation_id: string }).operation_id,
      request.signal,
    );
    if (ended.status === 'failed') throw new LastbidError(ended.error);
    // The operation behind a move is its bid. The same key gives that bid back in the form of a move.
    if (request.path === PLAY_PATH) return (await send(this.#options, request)).body as Result;
    return (ended as { result: unknown }).result as Result;
  }
}
