import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, type Instruction, lamports, type TransactionSigner } from '@solana/kit';
import { getSetComputeUnitPriceInstruction } from '@solana-program/compute-budget';
import { type SolanaRpc, sendAndConfirm } from './send.ts';

export type OperatorOptions = {
  rpc: SolanaRpc;
  network: string;
  priorityMicroLamports?: bigint;
  onStep?(description: string): void;
};

/** Covers fees and the rent of small accounts, on top of what a step is known to cost. */
const MARGIN_LAMPORTS = 30_000_000n;
const AIRDROP_POLLS = 120;

export const formatSol = (amount: bigint): string => `${Number(amount) / 1e9} SOL`;

/** The wallet that pays for setup and is the program's upgrade authority. */
export class Operator {
  readonly rpc: SolanaRpc;
  readonly signer: TransactionSigner;
  readonly #options: OperatorOptions;

  constructor(signer: TransactionSigner, options: OperatorOptions) {
    this.rpc = options.rpc;
    this.signer = signer;
    this.#options = options;
  }

  /** The fee of one loader instruction, which is given about 6,000 compute units with its price instruction. */
  get feeLamports(): bigint {
    return 5000n + ((this.#options.priorityMicroLamports ?? 0n) * 6000n) / 1_000_000n;
  }

  async balance(address: Address): Promise<bigint> {
    return (await this.rpc.getBalance(address).send()).value;
  }

  rent(size: number): Promise<bigint> {
    return this.rpc.getMinimumBalanceForRentExemption(BigInt(size)).send();
  }

  /** Announces a step and sees that it can be paid for, by an airdrop where the network gives them. */
  async begin(description: string, costLamports = 0n): Promise<void> {
    this.#options.onStep?.(description);
    const { address } = this.signer;
    const needed = costLamports + MARGIN_LAMPORTS;
    const short = needed - (await this.balance(address));
    if (short <= 0n) return;
    const advice = `Send at least ${formatSol(short)} to ${address} and run setup again.`;
    if (this.#options.network === 'mainnet') throw new Error(`The operator's wallet is short. ${advice}`);
    // Public faucets limit the number of requests, so one should last for the steps that follow.
    await this.rpc
      .requestAirdrop(address, lamports(short + 1_000_000_000n))
      .send()
      .catch((cause) => {
        throw new Error(`The operator's wallet is short and an airdrop was refused. ${advice}`, { cause });
      });
    for (let poll = 0; poll < AIRDROP_POLLS; poll++) {
      if ((await this.balance(address)) >= needed) return;
      await sleep(250);
    }
    throw new Error(`The airdrop did not arrive. ${advice}`);
  }

  async send(instructions: readonly Instruction[]): Promise<void> {
    const microLamports = this.#options.priorityMicroLamports;
    const price = microLamports ? [getSetComputeUnitPriceInstruction({ microLamports })] : [];
    await sendAndConfirm(this.rpc, this.signer, [...price, ...instructions]);
  }
}
