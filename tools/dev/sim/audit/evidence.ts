/** All that the auditor knows: the chain and the clients' journal. It never reads the Worker's storage or log. */
import type { Address } from '@solana/kit';
import { gameAddress, tokenAccountAddress, vaultAddress } from '../../../../program/client/addresses.ts';
import type { GameEvent } from '../../../../program/client/events.ts';
import type { Token } from '../../../../program/client/state.ts';
import type { LocalConfig } from '../../../cli/launcher/local-deployment.ts';
import type { Deployment } from '../../../cli/setup/deployment.ts';
import type { Chain } from '../../../localnet/controls.ts';
import { readTokenAccount } from '../../../localnet/token-layout.ts';
import { type Asset, type Call, type Journal, SOL } from '../journal.ts';
import { LIMITS } from '../limits.ts';
import { Amounts, readTransaction, signaturesOf, type Transaction } from './history.ts';
import { watchOffers } from './offers.ts';

export type Parties = {
  agents: { address: Address; purse: Address }[];
  pilots: Address[];
  payers: Address[];
  /** Payers whose token accounts come and go, so that only their payments and refunds are checked. */
  strangers: Address[];
  /** Managed wallets that play to harm. The pauper's bids are never funded. */
  pauper: Address;
  farmer: Address;
  subscribers: Address[];
  outsider: Address;
  feeToken: Token;
};

export type GameHistory = {
  gameId: number;
  mode: 'keys' | 'doubling';
  asset: Asset;
  /** Whose balance the vault is: a token vault belongs to its game. */
  vaultOwner: Address;
  /** Whether the game's account or its vault is still on the chain. */
  isOpen: boolean;
  events: (GameEvent & { tx: Transaction })[];
};

export type Evidence = Parties &
  Pick<Journal, 'calls' | 'deliveries' | 'pendingAt' | 'beats' | 'piloted' | 'reckonings'> & {
    limits: typeof LIMITS;
    deployment: Deployment & Pick<LocalConfig, 'usdc'>;
    /** Oldest first. */
    transactions: Transaction[];
    games: GameHistory[];
    /** When the node was first sent each signature, and each bid's tag. */
    offeredAt: Map<string, number>;
    /** The balances of `wallets` and the fee payer, before the run and now. */
    wallets: Address[];
    opening: Amounts;
    closing: Amounts;
    solVaultRent: bigint;
    /** The token accounts that were opened in the run and are still there. */
    stillOpen: Set<Address | undefined>;
  };

/** A finding that `mayHeal` is something still owed, and not something done wrong. */
export type Finding = { message: string; call?: Call; mayHeal?: boolean };

const SOL_VAULT_BYTES = 8n;

async function gamesIn(
  chain: Chain,
  programId: Address,
  transactions: Transaction[],
): Promise<GameHistory[]> {
  const all = transactions.flatMap((tx) => tx.events.map((event) => ({ ...event, tx })));
  const games: GameHistory[] = [];
  for (const [gameId, events] of Map.groupBy(all, (event) => event.gameId)) {
    const address = await gameAddress(programId, gameId);
    const vault = await vaultAddress(programId, address);
    const mint = events[0]?.tx.mints.get(address);
    games.push({
      gameId,
      mode: events.some((event) => event.kind === 'bid' && event.keys === 0) ? 'doubling' : 'keys',
      asset: mint ?? SOL,
      vaultOwner: mint ? address : vault,
      isOpen: chain.account(address) !== null || chain.account(vault) !== null,
      events,
    });
  }
  return games;
}

/** Notes the opening balances. The function it returns gathers the evidence so far. */
export async function openAudit(
  chain: Chain,
  deployment: Evidence['deployment'],
  journal: Journal,
  parties: Parties,
): Promise<() => Promise<Evidence>> {
  const { rpc } = chain;
  const { calls, deliveries, pendingAt, beats, piloted, reckonings } = journal;
  const told = { calls, deliveries, pendingAt, beats, piloted, reckonings };
  const { programId, devWallet, relayWallet, feePayer, houseToken, usdc } = deployment;
  const tokens = [houseToken, usdc, parties.feeToken];
  const agentWallets = parties.agents.flatMap(({ address, purse }) => [address, purse]);
  const wallets = [...agentWallets, ...parties.pilots, ...parties.payers, devWallet, relayWallet];

  async function balances(): Promise<Amounts> {
    const amounts = new Amounts();
    for (const wallet of [...wallets, feePayer]) {
      amounts.add(wallet, SOL, chain.account(wallet)?.lamports ?? 0n);
      for (const token of tokens) {
        const account = chain.account(await tokenAccountAddress(wallet, token));
        amounts.add(wallet, token.mint, readTokenAccount(account)?.amount ?? 0n);
      }
    }
    return amounts;
  }

  const opening = await balances();
  const solVaultRent = await rpc.getMinimumBalanceForRentExemption(SOL_VAULT_BYTES).send();
  const offeredAt = watchOffers(chain, programId, journal);
  const read = new Map<string, Transaction>();
  let readToSlot = await rpc.getSlot().send();

  return async () => {
    const slot = await rpc.getSlot().send();
    for (const address of [programId, feePayer, ...wallets, ...parties.strangers]) {
      for await (const signature of signaturesOf(rpc, address, readToSlot))
        if (!read.has(signature)) read.set(signature, await readTransaction(rpc, programId, signature));
    }
    readToSlot = slot;
    const transactions = [...read.values()].sort((a, b) => Number(a.slot - b.slot));
    const opened = transactions.flatMap((tx) => tx.opened.map(({ address }) => address));
    const stillOpen = new Set(opened.filter((address) => address && chain.account(address)));
    const games = await gamesIn(chain, programId, transactions);
    const books = { wallets, opening, closing: await balances(), solVaultRent, stillOpen, limits: LIMITS };
    return { ...parties, ...books, ...told, offeredAt, deployment, transactions, games };
  };
}
