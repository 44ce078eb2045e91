import type { Address } from '@solana/kit';
import type { Failure } from '../../schema/errors.ts';
import type { OperationState, Runner } from '../../schema/operation-id.ts';
import type { DripResult, LimitsView } from '../../schema/shapes.ts';
import { type Handler, JobObject } from '../core/jobs/job-object.ts';
import { unusedGiftHandler } from '../money/account-rent.ts';
import { booksHandler } from '../money/payments/books.ts';
import type { Ticket } from '../money/payments/ticket.ts';
import { sponsorshipHandler } from '../money/sponsoring.ts';
import type {
  AgentApi,
  Allowance,
  Caps,
  KeyedRequest,
  Reservation,
  Spend,
  TicketOrder,
  Withdrawal,
  WithdrawalResult,
} from './client.ts';
import { Drips } from './drips.ts';
import { IdempotencyKeys } from './idempotency-keys.ts';
import { SpendingCaps } from './spending-caps.ts';
import { Tickets } from './tickets.ts';
import { withdrawalHandler } from './withdrawals.ts';

/** One agent's limits, idempotency keys, drips and withdrawals. A caller without an account gets one for its keys. */
export class AgentObject extends JobObject implements AgentApi {
  protected readonly runner: Runner = { kind: 'agent', name: this.name };
  readonly #keys = new IdempotencyKeys(this.ctx.storage, (id) => this.jobs.state(id) !== undefined);
  readonly #caps = new SpendingCaps(this.ctx.storage);
  readonly #drips = new Drips(this.jobContext);
  readonly #tickets = new Tickets(this.jobContext);
  protected readonly handlers: Record<string, Handler> = {
    drip: this.#drips.handler,
    ticket: this.#tickets.handler,
    withdrawal: withdrawalHandler(this.jobContext),
    books: booksHandler(this.jobContext),
    sponsorship: sponsorshipHandler(this.jobContext),
    unusedGift: unusedGiftHandler(this.jobContext),
  };

  findKey(request: KeyedRequest): string | undefined {
    return this.#keys.find(request);
  }

  bindKey(request: KeyedRequest, operationId: string, replacing?: string): string {
    return this.#keys.bind(request, operationId, replacing);
  }

  standing(): { faucet: Allowance; limits: LimitsView; otherLimits: LimitsView[] } {
    const house = this.broker.settings.TOKEN_MINT;
    const otherLimits = this.#caps
      .mints()
      .filter((mint) => mint !== house)
      .map((mint) => this.#caps.view(mint));
    return { faucet: this.#drips.allowance(), limits: this.#caps.view(house), otherLimits };
  }

  setLimits(mint: string, change: Partial<Caps>): LimitsView {
    this.#caps.change(mint, change);
    return this.#caps.view(mint);
  }

  checkSpend(spend: Spend): Failure | undefined {
    return this.#caps.check(spend);
  }

  reserveSpend(spend: Spend, mostRaw?: bigint): Reservation {
    return this.#caps.reserve(spend, mostRaw);
  }

  releaseSpend(id: string, spentRaw?: bigint): void {
    this.#caps.release(id, spentRaw);
  }

  drip(id: string, to: Address): Promise<OperationState<DripResult>> {
    if (!this.jobs.state(id)) this.#drips.accept(id);
    return this.perform({ id, kind: 'drip', input: to });
  }

  withdraw(id: string, withdrawal: Withdrawal): Promise<OperationState<WithdrawalResult>> {
    return this.perform({ id, kind: 'withdrawal', lane: 'withdrawals', input: withdrawal });
  }

  quoteNonce(): { nonce: string; expiresAt: number } {
    return this.#tickets.quote();
  }

  payNonce(id: string, order: TicketOrder): Promise<OperationState<Ticket>> {
    const payingId = this.jobs.state(id) ? id : this.#tickets.operationFor(order.nonce, id);
    return this.perform({ id: payingId, kind: 'ticket', input: order });
  }
}
