/** The `warnings` of a game's view, and what each means. */
export const WARNINGS = {
  freeze_authority: "The mint's freeze authority can halt this game's bids and payouts.",
  transfer_fee: 'The mint takes a fee from each bid and each payout.',
  fee_authority:
    "The mint's fee authority can raise its transfer fee, even to all of a payout, at two epochs' notice.",
  fee_scheduled: 'A higher transfer fee is scheduled, and may take part or all of each payout.',
  cheap_keys: 'The next 100 keys cost under a tenth of a token, so one wallet can buy up the dividends.',
} as const;

export type Warning = keyof typeof WARNINGS;
