import { type Address, address, fetchEncodedAccount } from '@solana/kit';
import { getCreateAccountInstruction } from '@solana-program/system';
import {
  findAssociatedTokenPda,
  getCreateAssociatedTokenIdempotentInstruction,
  getInitializeMint2Instruction,
  getMintSize,
  getMintToInstruction,
} from '@solana-program/token';
import type { Token } from '../../../program/client/state.ts';
import { readMint } from '../../localnet/token-layout.ts';
import type { Signers } from './keys.ts';
import type { Operator } from './operator.ts';
import type { SolanaRpc } from './send.ts';

const TOKEN_2022 = address('TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb');
const HOUSE_DECIMALS = 9;
const FAUCET_STOCK_RAW = 10n ** 9n * 10n ** BigInt(HOUSE_DECIMALS);

export async function fetchToken(rpc: SolanaRpc, mint: Address): Promise<Token> {
  const account = await fetchEncodedAccount(rpc, mint);
  const state =
    account.exists &&
    readMint({ owner: account.programAddress, data: Buffer.from(account.data as Uint8Array) });
  if (!account.exists || !state) throw new Error(`${mint} is not a token mint on this network.`);
  return { mint, tokenProgram: account.programAddress, decimals: state.decimals };
}

async function openAccount(operator: Operator, owner: Address, { mint, tokenProgram }: Token) {
  const [ata] = await findAssociatedTokenPda({ owner, mint, tokenProgram });
  const payer = operator.signer;
  return {
    ata,
    instruction: getCreateAssociatedTokenIdempotentInstruction({ payer, ata, owner, mint, tokenProgram }),
  };
}

/** One transaction makes the mint and stocks the faucet, so a second run cannot stock it twice. */
export async function createHouseToken(operator: Operator, signers: Signers): Promise<Token> {
  const mint = signers.mint.address;
  const token = { mint, tokenProgram: TOKEN_2022, decimals: HOUSE_DECIMALS };
  if ((await fetchEncodedAccount(operator.rpc, mint)).exists) return token;
  await operator.begin(`Creating the house token ${mint}`);
  const payer = operator.signer;
  const space = getMintSize();
  const on = { programAddress: TOKEN_2022 };
  const stock = await openAccount(operator, signers.faucet.address, token);
  await operator.send([
    getCreateAccountInstruction({
      payer,
      newAccount: signers.mint,
      space,
      lamports: await operator.rent(space),
      ...on,
    }),
    getInitializeMint2Instruction({ mint, decimals: HOUSE_DECIMALS, mintAuthority: payer.address }, on),
    stock.instruction,
    getMintToInstruction({ mint, token: stock.ata, mintAuthority: payer, amount: FAUCET_STOCK_RAW }, on),
  ]);
  return token;
}

export async function createTokenAccounts(
  operator: Operator,
  token: Token,
  owners: Address[],
): Promise<void> {
  const missing = [];
  for (const owner of owners) {
    const { ata, instruction } = await openAccount(operator, owner, token);
    const account = await fetchEncodedAccount(operator.rpc, ata);
    if (!account.exists || account.programAddress !== token.tokenProgram) missing.push(instruction);
  }
  if (missing.length === 0) return;
  await operator.begin(`Creating token accounts for ${token.mint}`);
  await operator.send(missing);
}
