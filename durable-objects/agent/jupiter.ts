import type { Address, AddressesByLookupTableAddress, TransactionSigner } from '@solana/kit';
import type { Part } from '../../program/chain/transactions.ts';
import { Refusal } from '../../schema/errors.ts';
import type { Broker } from '../broker.ts';

export type Swap = Part & { lookupTables: AddressesByLookupTableAddress; leastOutRaw: bigint };

export async function buildSwap(
  _broker: Broker,
  _taker: TransactionSigner,
  _recipient: Address,
): Promise<Swap> {
  throw new Refusal('misconfigured', 'The Jupiter faucet is not built yet.');
}
