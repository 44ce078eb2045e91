import type { FailedTransactionMetadata } from 'litesvm';

type InstructionError = string | { Custom: number };

/** A transaction's failure, in the form a validator writes it in JSON. */
export type TransactionError =
  | string
  | { InstructionError: [number, InstructionError] }
  | { DuplicateInstruction: number }
  | { InsufficientFundsForRent: { account_index: number } }
  | { ProgramExecutionTemporarilyRestricted: { account_index: number } };

/** LiteSVM's enums exist only at compile time, so the variant's name is read from its debug text. */
export function readTransactionError(failure: FailedTransactionMetadata): TransactionError {
  const text = /err: (.*?), meta: /s.exec(failure.toString())?.[1] ?? 'SanitizeFailure';
  const [name = text, inner = ''] = text.match(/[A-Z]\w+/g) ?? [];
  const [index = 0, code = 0] = (text.match(/\b\d+\b/g) ?? []).map(Number);
  switch (name) {
    case 'InstructionError':
      return { InstructionError: [index, inner === 'Custom' ? { Custom: code } : inner] };
    case 'DuplicateInstruction':
      return { DuplicateInstruction: index };
    case 'InsufficientFundsForRent':
      return { InsufficientFundsForRent: { account_index: index } };
    case 'ProgramExecutionTemporarilyRestricted':
      return { ProgramExecutionTemporarilyRestricted: { account_index: index } };
    default:
      return name;
  }
}

// Clients match on some of these texts. The rarer errors go by their name.
const MESSAGES: Record<string, string> = {
  AccountLoadedTwice: 'Account loaded twice',
  AccountNotFound: 'Attempt to debit an account but found no record of a prior credit.',
  AlreadyProcessed: 'This transaction has already been processed',
  BlockhashNotFound: 'Blockhash not found',
  InsufficientFundsForFee: 'Insufficient funds for fee',
  InvalidAccountForFee: 'This account may not be used to pay transaction fees',
  MaxLoadedAccountsDataSizeExceeded: 'Transaction exceeded max loaded accounts data size cap',
  ProgramAccountNotFound: 'Attempt to load a program that does not exist',
  SignatureFailure: 'Transaction did not pass signature verification',
  TooManyAccountLocks: 'Transaction locked too many accounts',
  ComputationalBudgetExceeded: 'Computational budget exceeded',
  IllegalOwner: 'Provided owner is not allowed',
  IncorrectProgramId: 'incorrect program id for instruction',
  InsufficientFunds: 'insufficient funds for instruction',
  InvalidAccountData: 'invalid account data for instruction',
  InvalidArgument: 'invalid program argument',
  InvalidInstructionData: 'invalid instruction data',
  MissingRequiredSignature: 'missing required signature for instruction',
  ProgramFailedToComplete: 'Program failed to complete',
};

export function describeTransactionError(error: TransactionError): string {
  if (typeof error === 'string') return MESSAGES[error] ?? error;
  if ('InstructionError' in error) {
    const [index, cause] = error.InstructionError;
    const text =
      typeof cause === 'string'
        ? (MESSAGES[cause] ?? cause)
        : `custom program error: 0x${cause.Custom.toString(16)}`;
    return `Error processing Instruction ${index}: ${text}`;
  }
  if ('InsufficientFundsForRent' in error) {
    const index = error.InsufficientFundsForRent.account_index;
    return `Transaction results in an account (${index}) with insufficient funds for rent`;
  }
  return JSON.stringify(error);
}
