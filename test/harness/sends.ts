/** What the Worker sends to the chain, and what became of it. */
import { onTestFinished } from 'vitest';
import { unitPriceOf } from '../../tools/localnet/fees.ts';
import { decodeTransaction } from '../../tools/localnet/wire.ts';
import { type TestSystem, until } from './index.ts';

export type Send = {
  wire: string;
  signature: string;
  microLamports: number;
  accounts: readonly string[];
  signers: readonly string[];
  /** The first byte of each instruction for the game's program. */
  tags: number[];
};

export function sendsOn(system: TestSystem) {
  function sendOf(wire: string): Send {
    const { signature, message } = decodeTransaction(Buffer.from(wire, 'base64'));
    const accounts = message.accountKeys;
    const tags = message.instructions
      .filter(({ programIdIndex }) => accounts[programIdIndex] === system.config.programId)
      .map(({ data }) => data[0]);
    const signers = accounts.slice(0, message.header.numRequiredSignatures);
    return { wire, signature, microLamports: Number(unitPriceOf(message)), accounts, signers, tags };
  }

  async function fateOf(signature: string): Promise<'landed' | 'failed' | 'unseen'> {
    const { value } = await system.chain.rpc
      .getSignatureStatuses([signature], { searchTransactionHistory: true })
      .send();
    return value[0] ? (value[0].err ? 'failed' : 'landed') : 'unseen';
  }

  return {
    fateOf,

    /** Records each distinct transaction until the test ends. */
    record() {
      const all: Send[] = [];
      onTestFinished(
        system.chain.hook({
          after({ method, params: [wire] }) {
            if (method === 'sendTransaction' && !all.some((send) => send.wire === wire))
              all.push(sendOf(wire));
          },
        }),
      );
      const naming = (...addresses: string[]) =>
        all.filter(({ accounts }) => addresses.every((address) => accounts.includes(address)));
      return {
        all,
        naming,
        /** Waits until `count` of them name all the addresses. */
        atLeast: (count: number, ...addresses: string[]) =>
          until(() => naming(...addresses).length >= count && naming(...addresses), { everyMs: 10 }),
      };
    },

    /** Until the test ends, no leader takes a transaction that the wallet has signed. */
    dropSignedBy({ address }: { address: string }) {
      onTestFinished(
        system.chain.hook({
          before({ method, params: [wire] }) {
            if (method === 'sendTransaction' && sendOf(wire).signers.includes(address))
              system.chain.addFault({ kind: 'drop', times: 1 });
          },
        }),
      );
    },

    /** Puts a transaction into a block, past every fault, even if it fails there. */
    async land({ wire, signature }: Send) {
      await system.chain.rpc.sendTransaction(wire, { encoding: 'base64', skipPreflight: true }).send();
      return fateOf(signature);
    },
  };
}
