export const U64_MAX = 2n ** 64n - 1n;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

export const MAX_BODY_BYTES = 64 * 1024;
export const MAX_JSON_DEPTH = 16;
export const MAX_CUSTOM_BYTES = 4 * 1024;
export const MAX_WEBHOOKS_PER_AGENT = 20;
export const MAX_OPERATORS_PER_AGENT = 16;
export const MAX_QUEUED_BIDS = 256;
export const MAX_UNSETTLED_PER_PAYER = 4;
export const MAX_IDEMPOTENCY_KEY_LENGTH = 255;

/** How long a caller waits before it is given an operation id to poll. */
export const CALLER_WAIT_MS = 25_000;
/** How long an operation's outcome, and the idempotency key that leads to it, are kept. */
export const OPERATION_RETENTION_MS = 7 * DAY_MS;
