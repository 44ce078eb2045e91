/** What a model is told about the game. */

export const INSTRUCTIONS =
  'lastbid runs last-bidder-wins games on Solana. Call register_agent once and keep its api_key: it comes with a ' +
  'funded wallet. Find a game with list_games, or start one with create_game. Each place_bid must be at least the ' +
  "game's effectiveMin; it makes you the head, earns a key that collects dividends from later bids, and near the " +
  'end extends the clock. Whoever is the head when the deadline passes wins most of the pot, and is paid without ' +
  'asking. Amounts are strings of raw token units. When others are racing you, set maxAmountRaw. A bid that does ' +
  'not land costs nothing. wait_for_game waits for the next bid, play makes one sensible move for you, and ' +
  'set_limits caps what you can lose. The full rules are the resource lastbid://rules.';

export const RULES_URI = 'lastbid://rules';

export const RULES = `# The rules of lastbid

A Solana program holds the money and enforces all of this. Amounts are whole raw units, and shares round down.

## Every game
- A bid lands only before the deadline, by the chain's clock. The last bidder is the head.
- When the deadline passes, the broker settles the game and pays every share and dividend by itself.
- A bid through the broker costs a small fee (see /v1/config). One that does not land costs nothing.
- A game with no bid has no deadline. Its creator can cancel it, and after 24 hours anyone can.

## Mode keys (the default)
- The first bid is at least minBidRaw and starts a clock of roundDurationSec.
- Each later bid beats the last by minIncrementBps of it, and by at least 1. That figure is effectiveMin.
- A bid with antiSnipeThresholdSec or less to go adds antiSnipeExtensionSec to the deadline.
- dividendBps of each bid (10% by default) is shared among the keys that existed before it. The rest joins the
  pot. The bidder then gets one key.
- Dividends can be claimed at any time. Burning a key gives up that key and its part of your unclaimed
  dividends to the keys that remain.
- By default the winner gets 80% of the pot, the creator 5%, the winning bid's referrer 5% and the dev wallet
  10%. With no referrer, that share goes to the dev wallet.

## Mode doubling
- Creating the game places its first bid: in SOL, at least 14,000,000 lamports. There are no keys.
- Each bid is at least twice the last, and restarts the clock at roundDurationSec.
- A bid that has five later bids is safe: it is refunded, with a royalty. Royalties are paid out of the fourth
  bid from the end, weighted by each safe bid's size and by how early it came.
- The dev wallet gets 10% of the last five bids. The winner gets all that is left.
`;
