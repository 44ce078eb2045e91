import type { Details, Reason } from '../../schema/errors.ts';

/** The client adds two reasons. After either, a call that moves money may still take effect. */
export type ClientReason = Reason | 'no_answer' | 'still_pending';

type Facts = { reason: ClientReason; message: string; retriable: boolean; error?: string; details?: Details };

export class LastbidError extends Error {
  override readonly name = 'LastbidError';
  readonly reason: ClientReason;
  /** The step that failed, such as `bid_failed`. */
  readonly error: string | undefined;
  readonly retriable: boolean;
  readonly details: Details;
  /** The HTTP status, if the failure came as a reply of its own. */
  readonly status: number | undefined;
  /** Repeat the call with this to learn how it ended, without doing it twice. */
  idempotencyKey: string | undefined;

  constructor(facts: Facts, status?: number, options?: ErrorOptions) {
    super(facts.message, options);
    this.reason = facts.reason;
    this.error = facts.error;
    this.retriable = facts.retriable;
    this.details = facts.details ?? {};
    this.status = status;
  }
}
