import type { Address, Instruction } from '@solana/kit';
import { joined, type Part } from '../../../program/chain/transactions.ts';
import type { Gift } from '../../money/account-rent.ts';

/** Something that the closeout does. It can land only once. */
export type Step = {
  /** Unique in its game. */
  name: string;
  /** The wallet that gets rent back, which may be too empty to take it. */
  rentPayer?: Address;
  /** Later steps depend on it. */
  essential?: boolean;
  payout?: { payee: Address; amountRaw: bigint };
  computeUnits: number;
  build(tokenAccount?: Address): Promise<Instruction[]>;
};

/** What opens a payee's token account, and the gift that pays for it if there is one. */
export type Opening = { part: Part; gift?: Gift };

/** A step that can be sent. */
export type BuiltStep = Part & { step: Step; gift?: Gift };

export async function buildStep(step: Step, tokenAccount?: Address, opening?: Opening): Promise<BuiltStep> {
  const own = { instructions: await step.build(tokenAccount), computeUnits: step.computeUnits };
  return { ...joined(opening ? [opening.part, own] : [own]), step, gift: opening?.gift };
}
