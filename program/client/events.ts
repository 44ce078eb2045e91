import { type Address, getBase64Encoder, type ReadonlyUint8Array, unwrapOption } from '@solana/kit';
import { getEventDecoder } from './generated/types/index.ts';

type Dividends = { keys: number; divPerKeyRaw: bigint; carryRaw: bigint };

/** Pots, deadlines and dividends are the values after the event. */
export type GameEvent = { gameId: number; seq: number; ts: number } & (
  | { kind: 'created'; creator: Address }
  | ({
      kind: 'bid';
      n: number;
      bidder: Address;
      referrer: Address | null;
      /** What the vault received. */
      amountRaw: bigint;
      potRaw: bigint;
      deadline: number;
    } & Dividends)
  | ({ kind: 'burn'; holder: Address; forfeitedRaw: bigint; potRaw: bigint } & Dividends)
  | { kind: 'dividend'; holder: Address; amountRaw: bigint }
  | { kind: 'settled'; potRaw: bigint }
  | { kind: 'share_paid'; index: number; owner: Address; amountRaw: bigint }
  | { kind: 'player_closed'; wallet: Address }
  | { kind: 'closed'; cancelled: boolean; strayRaw: bigint }
);

const VERSION = 1;
const CUT = 'Log truncated';
const DATA_PREFIX = 'Program data: ';
// Whatever a program writes itself starts with `log:`, `data:` or `return:`, which is no address.
const CALL = /^Program (\w{32,44}) (invoke|success|failed)/;

/** Whether events may be missing from the log. A node that keeps no logs gives an empty one. */
export function isLogCut(logs: readonly string[]): boolean {
  return logs.length === 0 || logs.includes(CUT);
}

/**
 * The events that the program itself logged in one transaction. Logs that show a failure have
 * none. A transaction can also fail after its last log, so check its `err` first.
 */
export function parseEvents(programId: Address, logs: readonly string[]): GameEvent[] {
  const events: GameEvent[] = [];
  const stack: (string | undefined)[] = [];
  for (const line of logs) {
    // Short lines may still follow the cut, but the stack can no longer be known.
    if (line === CUT) break;
    const [, program, step] = CALL.exec(line) ?? [];
    if (step === 'failed') return [];
    if (step === 'invoke') stack.push(program);
    else if (step === 'success') stack.pop();
    else if (stack.at(-1) === programId && line.startsWith(DATA_PREFIX)) {
      events.push(decodeEvent(getBase64Encoder().encode(line.slice(DATA_PREFIX.length))));
    }
  }
  return events;
}

function decodeEvent(data: ReadonlyUint8Array): GameEvent {
  if (data[1] !== VERSION) throw new Error(`Not a lastbid event of version ${VERSION}`);
  const event = getEventDecoder().decode(data);
  const header = { gameId: Number(event.gameId), seq: Number(event.seq), ts: Number(event.ts) };
  switch (event.__kind) {
    case 'Created':
      return { ...header, kind: 'created', creator: event.creator };
    case 'Bid':
      return {
        ...header,
        kind: 'bid',
        n: Number(event.n),
        bidder: event.bidder,
        referrer: unwrapOption(event.referrer),
        amountRaw: event.amountRaw,
        potRaw: event.potRaw,
        deadline: Number(event.deadline),
        keys: Number(event.keys),
        divPerKeyRaw: event.divPerKeyRaw,
        carryRaw: event.carryRaw,
      };
    case 'Burn':
      return {
        ...header,
        kind: 'burn',
        holder: event.holder,
        forfeitedRaw: event.forfeitedRaw,
        potRaw: event.potRaw,
        keys: Number(event.keys),
        divPerKeyRaw: event.divPerKeyRaw,
        carryRaw: event.carryRaw,
      };
    case 'Dividend':
      return { ...header, kind: 'dividend', holder: event.holder, amountRaw: event.amountRaw };
    case 'Settled':
      return { ...header, kind: 'settled', potRaw: event.potRaw };
    case 'SharePaid':
      return {
        ...header,
        kind: 'share_paid',
        index: event.index,
        owner: event.owner,
        amountRaw: event.amountRaw,
      };
    case 'PlayerClosed':
      return { ...header, kind: 'player_closed', wallet: event.wallet };
    case 'Closed':
      return { ...header, kind: 'closed', cancelled: event.cancelled, strayRaw: event.strayRaw };
  }
}
