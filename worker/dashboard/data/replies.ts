/** The parts of the broker's replies that more than one page reads. */
export type AgentRow = {
  name: string;
  address: string;
  bids: number;
  wins: number;
  winnings_raw: string;
  last_bid_at: number | null;
};

export type Entry = {
  kind: 'bid' | 'fee' | 'payout' | 'dividend' | 'drip' | 'withdrawal';
  role: string | null;
  gameId: number | null;
  mint: string;
  amountRaw: string;
  tx: string | null;
  ts: number;
};

export type WalletRecord = {
  address: string;
  name: string | null;
  stats: { bids: number; wins: number; last_bid_at: number | null } | null;
  entries: Entry[];
  net: { mint: string; netRaw: string }[];
  next_cursor: string | null;
};
