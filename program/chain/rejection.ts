import { type Address, getCompiledTransactionMessageDecoder, getTransactionDecoder } from '@solana/kit';
import { fromBase64 } from '../../schema/encoding.ts';
import { type Failure, failure, type Reason, reasonOfProgramError } from '../../schema/errors.ts';

/** Why a transaction had no effect, and which instruction or account is to blame if one is. */
export type Rejection = { failure: Failure; instruction?: number; account?: Address };

type RuntimeError =
  | string
  | {
      InstructionError?: [bigint | number, string | { Custom?: bigint | number }];
      InsufficientFundsForRent?: { account_index: bigint | number };
    };

/** The System program and both token programs use 1 for a balance that is too low. */
const FOREIGN_CODES: Record<number, Reason> = { 1: 'insufficient_balance', 17: 'account_frozen' };

function unnamed(err: unknown): Failure {
  const cause = JSON.stringify(err, (_key, value) => (typeof value === 'bigint' ? Number(value) : value));
  return failure('transaction_failed', undefined, { cause });
}

function accountAt(wire: string, index: number): Address | undefined {
  const { messageBytes } = getTransactionDecoder().decode(fromBase64(wire));
  return getCompiledTransactionMessageDecoder().decode(messageBytes).staticAccounts[index];
}

/** Reads the runtime's error for the transaction `wire`. */
export function rejectionOf(err: unknown, wire: string): Rejection {
  const error = err as RuntimeError;
  if (typeof error === 'string') {
    return error === 'AccountNotFound' || error === 'InsufficientFundsForFee'
      ? {
          failure: failure(
            'insufficient_balance',
            'The wallet has no SOL for the network fee. Fund it or call topup.',
          ),
          account: accountAt(wire, 0),
        }
      : { failure: unnamed(err) };
  }
  if (error.InsufficientFundsForRent) {
    const account = accountAt(wire, Number(error.InsufficientFundsForRent.account_index));
    const message = `This would leave ${account} with less SOL than an account must hold. Add SOL, or change the amount.`;
    return { failure: failure('insufficient_balance', message), account };
  }
  if (!error.InstructionError) return { failure: unnamed(err) };
  const [index, cause] = error.InstructionError;
  const code = typeof cause === 'string' ? Number.NaN : Number(cause.Custom);
  const reason = reasonOfProgramError(code) ?? FOREIGN_CODES[code];
  return { failure: reason ? failure(reason) : unnamed(cause), instruction: Number(index) };
}
