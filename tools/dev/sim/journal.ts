/** What the clients asked and were told. With the chain, it is all that the auditor may read. */
import type { Address } from '@solana/kit';

export const SOL = 'sol';
export type Asset = Address | typeof SOL;

/** `exact`, `ticket` and `credit` are the three ways to meet the fee's 402. */
export type Way = 'managed' | 'mcp' | 'exact' | 'ticket' | 'credit' | 'own';

/** A bid's `tag` is its referrer and a withdrawal's its destination: an address that no other call names. */
export type Intent = { wallet: Address } & (
  | {
      kind: 'bid';
      way: Way;
      gameId: number;
      tag: Address;
      amountRaw: bigint;
      maxAmountRaw?: bigint;
      /** The payer's signature on its x402 payment, unless that payment was offered for another bid too. */
      paymentMark?: string;
    }
  | { kind: 'withdraw'; tag: Address; asset: Asset; amountRaw: bigint }
  | { kind: 'create'; initialBidRaw?: bigint }
  | { kind: 'dividend' | 'burn'; gameId: number }
  | { kind: 'ticket' | 'topup' }
);

/** The fields of a successful reply that the auditor holds the broker to. */
export type Result = {
  tx: string;
  gameId?: number;
  n?: number;
  amountRaw?: string;
  operation_id?: string;
  x402_fee_tx?: string | null;
  x_payment_header?: string;
  claimedRaw?: string;
  sol_lamports_sent?: string;
  fomo_raw_sent?: string;
};

/** After `spent`, the broker said that the payment had bought `result`, which may be another call's. */
export type Outcome =
  | { status: 'done' | 'spent'; result: Result }
  | { status: 'refused'; reason: string }
  | { status: 'unknown' };

/** One request, repeated until it got a verdict. Times are ticks of the journal. */
export type Copy = {
  sentAt: number;
  lastSentAt: number;
  answeredAt: number;
  replies: string[];
  outcome: Outcome;
};

/** One thing that a client wants done once, however many copies it sends. */
export type Call<Kind extends Intent['kind'] = Intent['kind']> = Intent & {
  kind: Kind;
  id: string;
  copies: Copy[];
};

export type Delivery = {
  wallet: Address;
  id: string;
  type: string;
  gameId: number;
  data: { seq: number };
};

/** What keeps a bid from landing through no fault of the broker's. The last two only keep it from becoming ready. */
export type Hindrance = 'price over the cap' | 'no node answers' | 'Worker down' | 'D1 down' | 'history lost';

/** The time that one confirmation took, in ticks, with the chain's slot and clock at its end. */
export type Beat = { from: number; to: number; slot: bigint; chainSec: number; hindrances: Hindrance[] };

/** A bid that an autopilot's log says has landed. */
export type PilotedBid = { wallet: Address; gameId: number; tx: string; amountRaw: bigint };

/** At `slot` these games were over, and the accounts of the `unpayable` had not yet been put right. */
export type Reckoning = { slot: bigint; games: { gameId: number; unpayable: Address[] }[] };

export class Journal {
  readonly calls: Call[] = [];
  /** When each operation was first seen pending, which proves that its game had accepted it. */
  readonly pendingAt = new Map<string, number>();
  /** The webhook events that were acknowledged, in order of arrival. */
  readonly deliveries: Delivery[] = [];
  readonly beats: Beat[] = [];
  /** By operation id. */
  readonly piloted = new Map<string, PilotedBid>();
  readonly reckonings: Reckoning[] = [];
  /** What the operator said of each held transaction. */
  readonly rulings: ('landed' | 'dead')[] = [];
  landedBids = 0;
  #ticks = 0;

  tick(): number {
    return ++this.#ticks;
  }

  open<Given extends Intent>(intent: Given): Given & Pick<Call, 'id' | 'copies'> {
    const call = { ...intent, id: `call-${this.calls.length + 1}`, copies: [] };
    this.calls.push(call);
    return call;
  }

  record(call: Call, copy: Copy): void {
    const isDone = ({ outcome }: Copy) => outcome.status === 'done';
    if (call.kind === 'bid' && isDone(copy) && !call.copies.some(isDone)) this.landedBids++;
    call.copies.push(copy);
  }
}
