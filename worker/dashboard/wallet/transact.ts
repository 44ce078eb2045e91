import { fromBase64, toBase64 } from '../../../schema/encoding.ts';
import type { Reason } from '../../../schema/errors.ts';
import { ApiError, api } from '../data/api.ts';
import { backoffMs } from '../data/backoff.ts';
import type { Config } from '../data/config.ts';
import { inspect } from './inspect.ts';
import type { Intent } from './intent.ts';
import type { Signer } from './session.ts';

type Prepared = { transaction: string; lastValidBlockHeight: string; gameId: number };

/** Enough to outlast a blockhash, after which the broker can say for sure. */
const RELAY_ATTEMPTS = 12;
const UNDECIDED: (Reason | undefined)[] = [undefined, 'rpc', 'unavailable', 'internal', 'rate_limited'];

/** The broker words its errors for agents, who have tools that a person has not. */
const FOR_PEOPLE: Partial<Record<Reason, string>> = {
  below_minimum: 'That is below the next bid. Nothing was bid.',
  expired: 'The clock ran out first. Nothing was bid.',
  round_settled: 'The game is already over.',
  game_not_found: 'The game is over, and everyone has been paid.',
  already_claimed: 'Your share has already been paid.',
  insufficient_balance: 'Your wallet holds too little for this, counting SOL for the network fee and rent.',
  invalid_settings: 'The round is shorter than this network allows.',
};

function prepare(wallet: string, intent: Intent): Promise<Prepared> {
  if (intent.action === 'create') {
    const { mode, tokenMint, settings, initialBidRaw } = intent;
    return api('/v1/transactions/create', { wallet, mode, tokenMint, initialBidRaw, ...settings });
  }
  const { action, game, ...rest } = intent;
  return api(`/v1/transactions/${action}`, { wallet, gameId: game.gameId, ...rest });
}

/** The same signed bytes can land only once, so asking again is how to learn what became of them. */
async function relay(transaction: string, lastValidBlockHeight: string): Promise<string> {
  for (let attempt = 0; attempt < RELAY_ATTEMPTS; attempt++) {
    try {
      const reply = await api<{ tx: string; confirmed: boolean }>('/v1/transactions', {
        transaction,
        lastValidBlockHeight,
      });
      if (reply.confirmed) return reply.tx;
    } catch (error) {
      if (!(error instanceof ApiError && UNDECIDED.includes(error.body.reason))) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, backoffMs(attempt)));
  }
  throw new Error('There is no word on your transaction. Check your history before you send it again.');
}

export async function transact(
  { programId }: Config,
  signer: Signer,
  intent: Intent,
  report: (text: string) => void,
): Promise<{ tx: string; gameId: number }> {
  try {
    const { transaction, lastValidBlockHeight, gameId } = await prepare(signer.address, intent);
    const unsigned = fromBase64(transaction);
    inspect(unsigned, { programId, wallet: signer.address, gameId, intent });
    report('Waiting for your wallet to sign…');
    const signed = await signer.sign(unsigned);
    report('Waiting for the chain…');
    return { tx: await relay(toBase64(signed), lastValidBlockHeight), gameId };
  } catch (error) {
    const message = error instanceof ApiError && error.body.reason && FOR_PEOPLE[error.body.reason];
    throw message ? new Error(message, { cause: error }) : error;
  }
}
