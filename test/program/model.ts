// The rules once more, written to share nothing with the program or program/client/rules.ts. Dividends
// are credited to each holder as they fall due, where the program keeps a running mark.
import type { GameSettings } from '../../program/client/state.ts';

type Bid = { bidder: string; amount: bigint; referrer?: string };

const part = (amount: bigint, bps: number) => (amount * BigInt(bps)) / 10_000n;
const total = (amounts: bigint[]) => amounts.reduce((a, b) => a + b, 0n);

export class Model {
  pot = 0n;
  carry = 0n;
  deadline = 0;
  settled = false;
  readonly bids: Bid[] = [];
  readonly holders = new Map<string, { keys: bigint; owed: bigint }>();
  /** Owner and amount, in the order that the program lists them. */
  shares: { owner: string; amount: bigint; paid: boolean }[] = [];
  readonly rules: GameSettings & { doubling: boolean; creator: string; dev: string };

  constructor(rules: Model['rules']) {
    this.rules = rules;
  }

  get minimum(): bigint {
    const last = this.bids.at(-1)?.amount;
    if (last === undefined) return this.rules.minBidRaw;
    if (this.rules.doubling) return 2n * last;
    const step = part(last, this.rules.minIncrementBps);
    return last + (step > 1n ? step : 1n);
  }

  /** All that the vault must hold. */
  get liabilities(): bigint {
    const dividends = total([...this.holders.values()].map(({ owed }) => owed));
    const unpaid = total(this.shares.filter(({ paid }) => !paid).map(({ amount }) => amount));
    return dividends + (this.settled ? unpaid : this.pot + this.carry);
  }

  // Each move returns the error that the program must give, or null once it has been applied.

  bid(bid: Bid, now: number): string | null {
    const { rules } = this;
    const closed = this.#closed(now);
    if (closed) return closed;
    if (bid.amount < this.minimum) return 'below_minimum';
    if (bid.referrer === bid.bidder) return 'invalid_referrer';
    if (rules.doubling || this.bids.length === 0) this.deadline = now + rules.roundDurationSec;
    else if (this.deadline - now <= rules.antiSnipeThresholdSec) this.deadline += rules.antiSnipeExtensionSec;
    this.bids.push(bid);
    this.pot += bid.amount;
    if (rules.doubling) return null;

    const dividend = part(bid.amount, rules.dividendBps);
    this.pot -= dividend;
    this.#spread(dividend);
    const { keys, owed } = this.holders.get(bid.bidder) ?? { keys: 0n, owed: 0n };
    this.holders.set(bid.bidder, { keys: keys + 1n, owed });
    return null;
  }

  /** A bid of a batch, which names no amount. Its error is why it is skipped. */
  batchBid(
    bid: Omit<Bid, 'amount'> & { floor: bigint; ceiling: bigint; number?: number },
    now: number,
  ): string | null {
    const { bidder, referrer, floor, ceiling, number = this.bids.length + 1 } = bid;
    const closed = this.#closed(now);
    if (closed) return closed;
    if (number !== this.bids.length + 1) return 'bid_count_mismatch';
    const amount = floor > this.minimum ? floor : this.minimum;
    return amount > ceiling ? 'below_minimum' : this.bid({ bidder, referrer, amount }, now);
  }

  burn(wallet: string, now: number): string | null {
    if (this.rules.doubling) return 'wrong_mode';
    const holder = this.holders.get(wallet);
    const closed = this.#closed(now);
    if (closed) return closed;
    if (!holder?.keys) return 'no_keys';
    const forfeit = holder.owed / holder.keys;
    holder.owed -= forfeit;
    holder.keys -= 1n;
    this.#spread(forfeit);
    return null;
  }

  claim(wallet: string): string | null {
    if (this.rules.doubling) return 'wrong_mode';
    const holder = this.holders.get(wallet);
    if (!holder) return 'no_keys';
    if (holder.owed === 0n) return 'zero_owed';
    holder.owed = 0n;
    return null;
  }

  settle(now: number): string | null {
    const last = this.bids.at(-1);
    if (this.settled) return 'round_settled';
    if (!last) return 'no_bids';
    if (now < this.deadline) return 'not_expired';
    this.settled = true;
    this.pot += this.carry;
    this.carry = 0n;
    const others = this.rules.doubling ? this.#doublingShares() : this.#keysShares(last.referrer);
    const winner = { owner: last.bidder, amount: this.pot - total(others.map(({ amount }) => amount)) };
    this.shares = [winner, ...others].map((share) => ({ ...share, paid: share.amount === 0n }));
    return null;
  }

  #closed(now: number): string | null {
    if (this.settled) return 'round_settled';
    return this.bids.length > 0 && now >= this.deadline ? 'expired' : null;
  }

  #spread(amount: bigint): void {
    const holders = [...this.holders.values()];
    const keys = total(holders.map((holder) => holder.keys));
    if (keys === 0n) {
      this.pot += amount;
      return;
    }
    const pool = amount + this.carry;
    for (const holder of holders) holder.owed += holder.keys * (pool / keys);
    this.carry = pool % keys;
  }

  #keysShares(referrer: string | undefined) {
    const { creator, dev, creatorBps, referrerBps, devBps } = this.rules;
    const referral = part(this.pot, referrerBps);
    return [
      { owner: creator, amount: part(this.pot, creatorBps) },
      ...(referrer ? [{ owner: referrer, amount: referral }] : []),
      { owner: dev, amount: part(this.pot, devBps) + (referrer ? 0n : referral) },
    ];
  }

  #doublingShares() {
    const safe = this.bids.slice(0, -5).map((bid, i, all) => ({ ...bid, weight: BigInt(all.length - i) }));
    const divisor = total(safe.map(({ weight }) => weight)) * total(safe.map(({ amount }) => amount));
    const pool = this.bids.at(-4)?.amount ?? 0n;
    return [
      { owner: this.rules.dev, amount: total(this.bids.slice(-5).map(({ amount }) => amount)) / 10n },
      ...safe.map(({ bidder, amount, weight }) => ({
        owner: bidder,
        amount: amount + (weight * amount * pool) / divisor,
      })),
    ];
  }
}
