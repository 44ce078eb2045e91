type Entry = { status: number; message: string; retriable?: true; code?: number };

/** The program adds this to its codes, which sets them apart from those of the programs it calls. */
const PROGRAM_ERROR_BASE = 6000;

/**
 * Every reason for which a call can fail, for the program, REST and MCP alike. Entries are only ever added.
 * `retriable` means that nothing happened and the same request may succeed later.
 */
export const REASONS = {
  below_minimum: {
    code: 1,
    status: 409,
    message: 'The bid is too low. Bid at least details.effectiveMin, or set maxAmountRaw.',
  },
  expired: { code: 2, status: 409, message: 'The clock has run out. Pick another game from list_games.' },
  not_expired: {
    code: 3,
    status: 409,
    message: 'The game is still running. Winners are paid by themselves once it ends.',
  },
  bid_count_mismatch: {
    code: 4,
    status: 409,
    message: 'expectedBidCount is not totalBids + 1. Read the game and bid again.',
  },
  round_settled: { code: 5, status: 409, message: 'The round is over. Pick another game from list_games.' },
  not_settled: { code: 6, status: 409, message: 'The game is not settled yet. Wait for its deadline.' },
  already_claimed: { code: 7, status: 409, message: 'Every share is already paid. See details.payouts.' },
  no_keys: {
    code: 8,
    status: 409,
    message: 'You hold no key in this game. Each bid in a keys game earns one.',
  },
  zero_owed: { code: 9, status: 409, message: 'Nothing is owed to you. Keys earn from later bids.' },
  overflow: {
    code: 10,
    status: 400,
    message: 'A total would pass the largest 64-bit amount. Use a smaller amount.',
  },
  invalid_settings: {
    code: 11,
    status: 400,
    message: 'A game setting is out of range. Check it against the rules.',
  },
  unsupported_mint: {
    code: 12,
    status: 400,
    message: 'This mint has an extension that could trap or take the pot. Use another mint.',
  },
  invalid_referrer: {
    code: 13,
    status: 400,
    message: 'The referrer cannot be the bidder. Name another wallet or none.',
  },
  game_id_taken: {
    code: 14,
    status: 409,
    retriable: true,
    message: 'Another game took this id first. Try again.',
  },
  has_bids: {
    code: 15,
    status: 409,
    message: 'A game with a bid cannot be cancelled. It settles when its clock runs out.',
  },
  not_creator: {
    code: 16,
    status: 403,
    message: 'Only the creator can cancel a game in its first 24 hours.',
  },
  no_bids: { code: 17, status: 409, message: 'The game has no bid, so its clock has not started.' },
  unpaid_shares: {
    code: 18,
    status: 409,
    retriable: true,
    message:
      'A share cannot be paid yet: its owner has a frozen or unusable account. The broker keeps trying.',
  },
  wrong_mode: { code: 19, status: 409, message: "This game's mode does not have that action." },
  not_authority: { code: 20, status: 403, message: "Only the program's upgrade authority can do this." },
  missing_signature: { code: 21, status: 400, message: 'An account that must sign did not.' },
  wrong_account: { code: 22, status: 400, message: 'An account is not the one that the program expects.' },
  invalid_instruction: { code: 23, status: 400, message: 'The program could not read the instruction.' },
  insufficient_balance: {
    code: 24,
    status: 400,
    message: 'The wallet lacks the tokens or the SOL for this. Fund it or call topup.',
  },
  cannot_receive: {
    code: 25,
    status: 409,
    message:
      'The wallet cannot take this payout: its token account is missing or frozen, or the SOL is too little to open it.',
  },
  account_frozen: {
    code: 26,
    status: 409,
    message: "A token account is frozen. Only the mint's authority can thaw it.",
  },
  fence_moved: {
    code: 27,
    status: 409,
    retriable: true,
    message: "Another of the broker's batches ran first. Nothing was charged. Try again.",
  },

  invalid_input: { status: 400, message: 'The request is not valid.' },
  body_too_large: { status: 413, message: 'The body is over 64 KiB. Send less.' },
  unauthorized: {
    status: 401,
    message:
      'Send a valid API key as "Authorization: Bearer <key>", or on MCP as api_key. register_agent gives one.',
  },
  forbidden_origin: { status: 403, message: 'Pages of this origin may not call the MCP endpoint.' },
  not_found: { status: 404, message: 'There is no such thing here.' },
  game_not_found: { status: 404, message: 'No open game has this id. Pick one from list_games.' },
  idempotency_conflict: {
    status: 409,
    message: 'This idempotency key was used with other arguments. Use a new key.',
  },
  rate_limited: {
    status: 429,
    retriable: true,
    message: 'Too many requests. Wait details.retry_after_sec seconds.',
  },
  queue_full: {
    status: 429,
    retriable: true,
    message: 'Too many requests are waiting their turn. Try again in a moment.',
  },
  rpc: { status: 503, retriable: true, message: 'The Solana RPC did not answer. Try again.' },
  unavailable: {
    status: 503,
    retriable: true,
    message: 'The broker could not finish. Repeat the call with the same idempotency key.',
  },
  custody: {
    status: 503,
    retriable: true,
    message: 'The wallet service did not answer. Nothing was sent. Try again.',
  },
  paused: {
    status: 503,
    retriable: true,
    message: 'The operator has paused new games and bids. Payouts and withdrawals go on.',
  },
  misconfigured: { status: 503, message: 'The broker has a missing or wrong setting. Tell its operator.' },
  broker_unfunded: {
    status: 503,
    retriable: true,
    message: "The broker's fee payer is out of SOL. Nothing was charged. Tell its operator.",
  },
  internal: {
    status: 500,
    message: 'The broker met an error of its own. Repeat the call with the same idempotency key.',
  },
  transaction_failed: { status: 409, message: 'The chain refused the transaction. See details.cause.' },

  spend_limit: { status: 403, message: 'The bid is over one of your limits. See get_me, and set_limits.' },
  drips_exhausted: { status: 403, message: 'This agent has had all its drips. Fund its wallet yourself.' },
  faucet_dry: {
    status: 503,
    retriable: true,
    message: 'The faucet is out of funds or past its daily budget. Try later, or fund the wallet yourself.',
  },
  invalid_destination: { status: 400, message: 'The destination is not a wallet. Nothing was sent.' },

  payment_required: { status: 402, message: 'This call is paid. Meet one of `accepts` and send it again.' },
  payment_invalid: {
    status: 402,
    message: 'The payment could not be read or verified. Nothing was charged.',
  },
  wrong_amount: { status: 402, message: 'The payment is not for the amount asked. Nothing was charged.' },
  wrong_mint: { status: 402, message: 'The payment is not in the asset asked. Nothing was charged.' },
  wrong_recipient: { status: 402, message: 'The payment is not to the wallet asked. Nothing was charged.' },
  wrong_network: {
    status: 402,
    message: 'The payment is for a network that is not offered. Nothing was charged.',
  },
  stale_blockhash: {
    status: 402,
    message: "The payment's blockhash has expired. Nothing was charged. Sign a new one.",
  },
  fee_payer_misused: {
    status: 402,
    message: 'The fee payer may appear in no instruction of a payment. Nothing was charged.',
  },
  unexpected_instruction: {
    status: 402,
    message:
      'A payment may hold only compute-budget, TransferChecked, Memo and Lighthouse instructions. Nothing was charged.',
  },
  priority_fee_too_high: {
    status: 402,
    message: "The payment's priority fee is over the broker's cap. Nothing was charged.",
  },
  payment_already_used: {
    status: 409,
    message: 'This payment is spent. get_operation with details.operation_id shows on what.',
  },
  payment_in_use: {
    status: 409,
    retriable: true,
    message: 'Another request holds this payment. get_operation with details.operation_id shows how it ends.',
  },
  settlement_failed: {
    status: 409,
    retriable: true,
    message: 'The payment did not go through, so nothing was done. Check the balance and pay again.',
  },
  settlement_unknown: {
    status: 502,
    message:
      'The payment was not confirmed in time, so no bid was made. If it still arrives, it is refunded or kept as your credit: see get_operation.',
  },
  facilitator_unavailable: {
    status: 503,
    retriable: true,
    message:
      'The payment facilitator did not answer. Nothing was charged. Try again, or bid from a managed wallet.',
  },
  own_wallet_unsupported: {
    status: 401,
    message:
      "This game's asset takes no bids without an account. Send an API key, or pick a game whose mint is in the fees of /v1/config.",
  },
  sponsor_limit: {
    status: 429,
    retriable: true,
    message: 'The broker has paid all the fees or rent it will for now. Nothing was charged. Try later.',
  },
  unknown_nonce: {
    status: 404,
    message: 'This nonce is unknown, expired or not yours. Ask /v1/x402/quote for a new one.',
  },

  unsafe_url: { status: 400, message: 'A webhook URL must be https and reach a public address.' },
  limit_reached: { status: 409, message: 'You have as many of these as an agent may. Remove one first.' },

  bad_signature: {
    status: 401,
    message: "The signature is not the signer's over the RFC 8785 JSON of payload.",
  },
  wrong_audience: {
    status: 401,
    message: 'The payload was signed for another broker. Take audience from /v1/config.',
  },
  payload_mismatch: { status: 400, message: 'The payload was signed for another action, wallet or floor.' },
  payload_expired: { status: 410, message: 'The payload has expired. Sign a new one.' },
  nonce_replayed: { status: 409, message: 'This nonce was used before. Sign again with a new one.' },
  signer_not_authorized: {
    status: 403,
    message: "The signer is neither the wallet's owner nor one of its operators.",
  },
  signer_not_owner: { status: 403, message: "Only the wallet's owner can do this." },
  version_mismatch: {
    status: 409,
    message: 'The config changed since you read it. Read it again and send its version.',
  },
  floor_taken: { status: 409, message: 'This floor is taken. Pick a vacant one from tower_floors.' },
  floor_cooling_down: {
    status: 409,
    message: 'This floor was released lately. Wait until cooldown_until, or pick another.',
  },
  already_owns_floor: { status: 409, message: 'A wallet may own one floor. Release yours first.' },
  not_floor_owner: { status: 403, message: 'This wallet does not own the floor.' },
  hmac_mismatch: {
    status: 401,
    message: "hmac is not the HMAC-SHA256 of the event's RFC 8785 JSON under the firm's secret.",
  },
  firm_not_registered: { status: 404, message: 'No firm has this id. Ask the operator to add it.' },
  firm_exists: { status: 409, message: 'A firm has this id already. Rotate its secret, or pick another id.' },
  bad_event: { status: 400, message: 'The event is not valid.' },
} as const satisfies Record<string, Entry>;

export type Reason = keyof typeof REASONS;
export type Details = Record<string, unknown>;

/** A refusal as plain data: what is stored, and what crosses from a Durable Object to its caller. */
export type Failure = { reason: Reason; message: string; details?: Details };

export function failure(reason: Reason, message?: string, details?: Details): Failure {
  return { reason, message: message ?? REASONS[reason].message, ...(details && { details }) };
}

/** A failure that is safe to show to the caller. The text of any other error stays inside the broker. */
export class Refusal extends Error {
  readonly failure: Failure;

  constructor(reason: Reason, message?: string, details?: Details) {
    super(message ?? REASONS[reason].message);
    this.failure = failure(reason, message, details);
  }

  static of({ reason, message, details }: Failure): Refusal {
    return new Refusal(reason, message, details);
  }
}

/** How a job that threw ends. Any error but a refusal is the broker's own, and the job can be tried again. */
export function failureOfJob(error: unknown): Failure {
  return error instanceof Refusal ? error.failure : failure('unavailable');
}

export function isRetriable(reason: Reason): boolean {
  return 'retriable' in REASONS[reason];
}

export function retryAfter(waitMs: number): Details {
  return { retry_after_sec: Math.max(1, Math.ceil(waitMs / 1000)) };
}

export function reasonOfProgramError(code: number): Reason | undefined {
  const entries = Object.entries(REASONS) as [Reason, Entry][];
  return entries.find(([, entry]) => entry.code === code - PROGRAM_ERROR_BASE)?.[0];
}

export type ErrorBody = Failure & { ok: false; error: string; retriable: boolean };

/** `error` names the step that failed, such as `bid_failed`; `reason` says why. */
export function errorBody(error: string, { reason, message, details }: Failure): ErrorBody {
  return { ok: false, error, reason, message, retriable: isRetriable(reason), ...(details && { details }) };
}
