/** Who plays. All but the pauper are funded so well that no bid fails for want of money. */
import { type Address, generateKeyPairSigner, type KeyPairSigner } from '@solana/kit';
import type { x402Client } from '@x402/fetch';
import { z } from 'zod';
import type { Token } from '../../../program/client/state.ts';
import type { System } from '../../cli/launcher/system.ts';
import type { Client } from './client.ts';
import { createFeeMint } from './fee-mint.ts';
import { QUIRKS, type Quirk } from './quirks.ts';
import { stockPayer } from './stock-payer.ts';

/** A wallet whose key the broker never sees. */
export type Payer = { address: Address; x402: x402Client };
/** `purse` signs the agent's x402 fees, since its managed wallet's key is the broker's to use. */
export type Agent = { address: Address; headers: Record<string, string>; purse: Payer };
/** A payer that keeps putting its token accounts into one awkward state. */
export type Stranger = Payer & { quirk: Quirk };
export type Cast = {
  agents: Agent[];
  /** Agents that only their autopilot bids for. */
  pilots: Agent[];
  payers: Payer[];
  strangers: Stranger[];
  outsider: KeyPairSigner;
  /** These three play to harm: see `rogues.ts`. */
  pauper: Agent;
  farmer: Agent;
  staller: Payer;
  feeToken: Token;
};

const AGENTS = 10;
const PILOTS = 2;
const PAYERS = 5;
const LAMPORTS = 20_000n * 10n ** 9n;
const TOKENS_RAW = 10n ** 15n;

const registration = z.object({ address: z.custom<Address>(), api_key: z.string() });

export async function assembleCast({ chain, config }: System, client: Client): Promise<Cast> {
  const feeToken = await createFeeMint(chain);
  await chain.mintTo(feeToken.mint, config.devWallet, 0n);
  const mints = [config.houseToken.mint, config.usdc.mint, feeToken.mint];
  const giveTokens = (owner: Address) =>
    Promise.all(mints.map((mint) => chain.mintTo(mint, owner, TOKENS_RAW)));

  async function payer(): Promise<Payer> {
    const signer = await generateKeyPairSigner();
    await giveTokens(signer.address);
    return { address: signer.address, x402: stockPayer(signer, chain.directUrl, mints) };
  }

  async function agent(name: string): Promise<Agent> {
    const reply = await client.ask({ path: '/v1/agents/register', body: { name } });
    const { data } = registration.safeParse(reply?.body);
    if (!data) throw new Error(`An agent could not register: ${JSON.stringify(reply?.body)}`);
    await Promise.all([chain.airdrop(data.address, LAMPORTS), giveTokens(data.address)]);
    const headers = { authorization: `Bearer ${data.api_key}` };
    return { address: data.address, headers, purse: await payer() };
  }

  const outsider = await generateKeyPairSigner();
  await Promise.all([chain.airdrop(outsider.address, LAMPORTS), giveTokens(outsider.address)]);
  return {
    agents: await Promise.all(Array.from({ length: AGENTS }, (_, index) => agent(`agent-${index}`))),
    pilots: await Promise.all(Array.from({ length: PILOTS }, (_, index) => agent(`pilot-${index}`))),
    strangers: await Promise.all(QUIRKS.map(async (quirk) => ({ ...(await payer()), quirk }))),
    pauper: await agent('pauper'),
    farmer: await agent('farmer'),
    staller: await payer(),
    feeToken,
    payers: await Promise.all(Array.from({ length: PAYERS }, payer)),
    outsider,
  };
}
