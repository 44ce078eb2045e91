import { readFile } from 'node:fs/promises';
import {
  type Address,
  fetchEncodedAccount,
  isSolanaError,
  SOLANA_ERROR__INSTRUCTION_ERROR__CUSTOM,
} from '@solana/kit';
import { getTransferSolInstruction } from '@solana-program/system';
import { decodeConfig } from '../../../program/client/accounts.ts';
import { configAddress } from '../../../program/client/addresses.ts';
import { setConfig, setFenceKey } from '../../../program/client/instructions.ts';
import type { Token } from '../../../program/client/state.ts';
import { reasonOfProgramError } from '../../../schema/errors.ts';
import { PROGRAM_FILE } from '../package-files.ts';
import { requirePayableDevWallet } from './dev-wallet.ts';
import type { Signers } from './keys.ts';
import type { Network } from './network.ts';
import { formatSol, Operator, type OperatorOptions } from './operator.ts';
import { deployProgram, untilProgramIsLive } from './program.ts';
import { createHouseToken, createTokenAccounts, fetchToken } from './tokens.ts';

export type SetupOptions = OperatorOptions & {
  network: Network;
  signers: Signers;
  minRoundSec: number;
  /** The balances that these two wallets are brought up to. */
  feePayerLamports: bigint;
  faucetLamports: bigint;
  /** Without these two, a house token is created and the generated dev key is used. */
  mint?: Address;
  devWallet?: Address;
  /** Own-wallet bid fees by mint. The house token has one of 0.001 unless it is listed. */
  otherFees?: Map<Address, bigint>;
  /** Whether a deployed program that differs from ours may be replaced. */
  upgrade?: boolean;
  programFile?: string;
};

export type Deployment = {
  network: Network;
  programId: Address;
  houseToken: Token;
  devWallet: Address;
  relayWallet: Address;
  feePayer: Address;
  faucetWallet: Address;
  fees: Map<Address, bigint>;
};

async function fund(
  operator: Operator,
  name: string,
  destination: Address,
  targetLamports: bigint,
): Promise<void> {
  const amount = targetLamports - (await operator.balance(destination));
  if (amount <= 0n) return;
  await operator.begin(`Sending ${formatSol(amount)} to the ${name}`, amount);
  await operator.send([getTransferSolInstruction({ source: operator.signer, destination, amount })]);
}

async function configure(operator: Operator, programId: Address, devWallet: Address, minRoundSec: number) {
  const account = await fetchEncodedAccount(operator.rpc, await configAddress(programId));
  if (account.exists && account.programAddress === programId) {
    const config = decodeConfig(account.data as Uint8Array);
    if (config.devWallet === devWallet && config.minRoundSec === minRoundSec) return;
  }
  await operator.begin("Setting the program's config");
  await operator.send([await setConfig({ programId, authority: operator.signer, devWallet, minRoundSec })]);
}

async function nameFenceKey(operator: Operator, programId: Address, fenceKey: Address): Promise<void> {
  const account = await fetchEncodedAccount(operator.rpc, await configAddress(programId));
  if (account.exists && decodeConfig(account.data).fenceKey === fenceKey) return;
  await operator.begin("Naming the fee payer as the program's fence key");
  await operator
    .send([await setFenceKey({ programId, authority: operator.signer, fenceKey })])
    .catch((error: Error) => {
      // `--program` may name a build that has no fence. The broker then sends one bid at a time.
      const { cause } = error;
      const isUnknown =
        isSolanaError(cause, SOLANA_ERROR__INSTRUCTION_ERROR__CUSTOM) &&
        reasonOfProgramError(cause.context.code) === 'invalid_instruction';
      if (!isUnknown) throw error;
    });
}

/** Each step looks at the chain and does only what is missing, so a failed run is finished by another. */
export async function setUp(options: SetupOptions): Promise<Deployment> {
  const { rpc, signers, network, otherFees = new Map<Address, bigint>() } = options;
  const programId = signers.program.address;
  const devWallet = options.devWallet ?? signers.dev.address;
  const relayWallet = signers.relay.address;
  const feePayer = signers.feePayer.address;
  const faucetWallet = signers.faucet.address;

  // Bad input is found before anything is spent.
  const code = await readFile(options.programFile ?? PROGRAM_FILE);
  const givenToken = options.mint && (await fetchToken(rpc, options.mint));
  const otherTokens = await Promise.all([...otherFees.keys()].map((mint) => fetchToken(rpc, mint)));
  await requirePayableDevWallet(rpc, programId, devWallet);

  const operator = new Operator(signers.authority, options);
  await deployProgram(operator, signers, code, options.upgrade ?? false);
  const houseToken = givenToken ?? (await createHouseToken(operator, signers));
  await createTokenAccounts(operator, houseToken, [devWallet, relayWallet, faucetWallet]);
  for (const token of otherTokens) await createTokenAccounts(operator, token, [devWallet, relayWallet]);
  await fund(operator, 'fee payer', feePayer, options.feePayerLamports);
  await fund(operator, 'faucet', faucetWallet, options.faucetLamports);
  // A wallet with no SOL cannot be paid a share that is smaller than its rent.
  await fund(operator, 'dev wallet', devWallet, await operator.rent(0));
  await untilProgramIsLive(operator, programId);
  await configure(operator, programId, devWallet, options.minRoundSec);
  await nameFenceKey(operator, programId, feePayer);

  const houseFeeRaw = 10n ** BigInt(houseToken.decimals) / 1000n || 1n;
  const fees = new Map([[houseToken.mint, houseFeeRaw], ...otherFees]);
  return { network, programId, houseToken, devWallet, relayWallet, feePayer, faucetWallet, fees };
}
