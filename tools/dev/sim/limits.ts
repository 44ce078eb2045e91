/** The operator's limits in a run. The Worker is started with them, and the auditor holds it to them. */
export const LIMITS = {
  capMicroLamports: 100_000n,
  feeLamports: 2_000_000_000n,
  loanLamports: 2_000_000_000n,
  /** About eight token accounts, so that a run uses it up. */
  giftLamports: 12_000_000n,
};

export const LIMIT_VARS = {
  MAX_PRIORITY_MICROLAMPORTS: String(LIMITS.capMicroLamports),
  SPONSOR_DAILY_LAMPORTS: String(LIMITS.feeLamports),
  SPONSOR_PAYER_DAILY_LAMPORTS: String(LIMITS.feeLamports),
  SPONSOR_LOAN_DAILY_LAMPORTS: String(LIMITS.loanLamports),
  SPONSOR_GIFT_DAILY_LAMPORTS: String(LIMITS.giftLamports),
};
