/** A stranger who nudges a game's price straight on the chain, and never tells the broker. */
import { setTimeout as sleep } from 'node:timers/promises';
import { generateKeyPairSigner, getBase64EncodedWireTransaction, type KeyPairSigner } from '@solana/kit';
import { signDraft } from '../../../program/chain/transactions.ts';
import { decodeGame } from '../../../program/client/accounts.ts';
import { gameAddress } from '../../../program/client/addresses.ts';
import { placeBid } from '../../../program/client/instructions.ts';
import type { System } from '../../cli/launcher/system.ts';
import { CONFIRM_MS } from './confirmations.ts';

const BIDS_A_CONFIRMATION = 2;
const INTERVAL_MS = CONFIRM_MS / BIDS_A_CONFIRMATION;
/** The share of its bids by which it may miss that rate. */
const TOLERANCE = 0.1;
/** A bid fails if the broker's lands while it is being signed. */
const TRIES = 3;

export class Outsider {
  readonly #system: System;
  readonly #signer: KeyPairSigner;

  private constructor(system: System, signer: KeyPairSigner) {
    this.#system = system;
    this.#signer = signer;
  }

  static async funded(system: System): Promise<Outsider> {
    const signer = await generateKeyPairSigner();
    await system.chain.airdrop(signer.address, 10n ** 10n);
    await system.chain.mintTo(system.config.houseToken.mint, signer.address, 10n ** 12n);
    return new Outsider(system, signer);
  }

  /** Bids for as long as `work` takes, and throws unless about two bids a confirmation landed. */
  async during<T>(gameId: number, work: () => Promise<T>): Promise<{ result: T; outsideBids: number[] }> {
    const startedAt = performance.now();
    const outsideBids: number[] = [];
    let endedAt: number | undefined;
    const keepBidding = async (): Promise<void> => {
      for (let turn = 1; endedAt === undefined; turn++) {
        const n = await this.#nudge(gameId);
        if (n !== undefined) outsideBids.push(n);
        await sleep(Math.max(0, startedAt + turn * INTERVAL_MS - performance.now()));
      }
    };
    const working = work().finally(() => {
      endedAt = performance.now();
    });
    const [result] = await Promise.all([working, keepBidding()]);
    const due = ((endedAt ?? startedAt) - startedAt) / INTERVAL_MS;
    if (Math.abs(outsideBids.length - due) > Math.max(1, due * TOLERANCE))
      throw new Error(`The outsider landed ${outsideBids.length} bids where ${due.toFixed(1)} were due.`);
    return { result, outsideBids };
  }

  /** Bids one unit over the newest bid, confirmed or not. Returns its number if it landed. */
  async #nudge(gameId: number): Promise<number | undefined> {
    const { chain, config } = this.#system;
    const signer = this.#signer;
    const address = await gameAddress(config.programId, gameId);
    const { value: lifetime } = await chain.rpc.getLatestBlockhash().send();
    for (let tries = 0; tries < TRIES; tries++) {
      const account = chain.account(address);
      if (!account) throw new Error(`Game ${gameId} is not on the chain.`);
      const game = decodeGame(config.programId, address, account.data);
      const parties = { funder: signer, bidder: signer.address, rentPayer: signer };
      const bid = await placeBid({ game, ...parties, amountRaw: game.lastBidRaw + 1n });
      const draft = { feePayer: signer, instructions: [bid], computeUnits: 100_000 };
      const wire = getBase64EncodedWireTransaction(await signDraft(draft, 0, lifetime, 0n));
      const signature = await chain.rpc
        .sendTransaction(wire, { encoding: 'base64', skipPreflight: true })
        .send();
      const [status] = (await chain.rpc.getSignatureStatuses([signature]).send()).value;
      if (status && !status.err) return game.totalBids + 1;
    }
    return undefined;
  }
}
