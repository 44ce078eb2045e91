/** Steps that many tests take in a game, through the broker and past it. */
import { createNoopSigner, generateKeyPairSigner, getAddressEncoder } from '@solana/kit';
import { getCreateAccountInstruction } from '@solana-program/system';
import * as spl from '@solana-program/token-2022';
import { decodeConfig, decodeGame } from '../../program/client/accounts.ts';
import { configAddress, gameAddress } from '../../program/client/addresses.ts';
import { createGame, placeBid } from '../../program/client/instructions.ts';
import { DEFAULT_SETTINGS } from '../../program/client/rules.ts';
import { type Agent, ok, type RestOptions, type TestSystem, until } from './index.ts';

export const FEE = 1_000_000n;
export const DRIP = 9000n * 10n ** 9n;

export const times = <T>(count: number, make: (index: number) => T) =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

export async function newGame(creator: Agent, settings = {}): Promise<number> {
  return (await ok(creator.post('/v1/games', settings))).gameId;
}

export function bid(
  agent: Agent,
  gameId: number,
  amountRaw: bigint | number,
  more = {},
  options?: RestOptions,
) {
  return agent.post(
    `/v1/games/${gameId}/bid`,
    { amountRaw: String(amountRaw), pay: 'wallet', ...more },
    options,
  );
}

export function gamesOn(system: TestSystem) {
  async function onChain(gameId: number) {
    const address = await gameAddress(system.config.programId, gameId);
    const account = system.chain.account(address);
    return account?.owner === system.config.programId
      ? decodeGame(account.owner, address, account.data)
      : null;
  }

  const closed = (gameId: number) => until(async () => (await onChain(gameId)) === null);

  async function expire(gameId: number) {
    system.chain.warpClock((await onChain(gameId)).deadline - system.chain.now());
    await until(async () => (await ok(system.get(`/v1/games/${gameId}`))).gameOver);
  }

  return {
    onChain,
    closed,
    /** Moves the chain's clock to the deadline and waits for settlement. */
    expire,

    async finish(gameId: number) {
      await expire(gameId);
      await closed(gameId);
    },

    async bidDirectly(wallet, gameId: number, amountRaw: bigint, before = []) {
      const game = await onChain(gameId);
      return system.send(
        [
          ...before,
          await placeBid({ game, funder: wallet, bidder: wallet.address, rentPayer: wallet, amountRaw }),
        ],
        wallet,
      );
    },

    async nextId() {
      return (
        decodeConfig(system.chain.account(await configAddress(system.config.programId)).data).gameCount + 1
      );
    },

    async createDirectly(creator, settings = {}) {
      const { programId, houseToken: token } = system.config;
      const gameId = await this.nextId();
      await system.send(
        await createGame({
          programId,
          gameId,
          creator,
          token,
          mode: 'keys',
          settings: { ...DEFAULT_SETTINGS, ...settings },
        }),
        creator,
      );
      return gameId;
    },

    /** A Token-2022 mint with 6 decimals, whose `authority` can freeze accounts. */
    async createMint(extensions = (_authority) => []) {
      const [authority, mint] = await Promise.all([system.wallet(), generateKeyPairSigner()]);
      const list = extensions(authority.address);
      const space = spl.getMintSize(list.length > 0 ? list : undefined);
      const programAddress = spl.TOKEN_2022_PROGRAM_ADDRESS;
      await system.send(
        [
          getCreateAccountInstruction({
            payer: authority,
            newAccount: mint,
            lamports: 10n ** 8n,
            space,
            programAddress,
          }),
          ...spl.getPreInitializeInstructionsForMintExtensions(mint.address, list),
          spl.getInitializeMint2Instruction({
            mint: mint.address,
            decimals: 6,
            mintAuthority: authority.address,
            freezeAuthority: authority.address,
          }),
        ],
        authority,
      );
      return { mint: mint.address, authority };
    },

    /** Sends all that `owner` holds of a mint away, and closes the account. */
    async closeAccount(owner, { mint, tokenProgram: programAddress }) {
      const account = await system.tokenAccount(owner, mint);
      const authority = createNoopSigner(owner);
      const amount = await system.tokenBalance(owner, mint);
      await system.chain.impersonate([
        spl.getBurnInstruction({ account, mint, authority, amount }, { programAddress }),
        spl.getCloseAccountInstruction({ account, destination: owner, owner: authority }, { programAddress }),
      ]);
    },

    /** Waits for `count` bids to be queued in a game with none: only then is a bid that expects to be next given a price. */
    queued(agent: Agent, gameId: number, count: number) {
      const probe = { pay: 'x402', expectedBidCount: count + 1 };
      return until(async () => (await bid(agent, gameId, 99, probe)).status === 402, { everyMs: 5 });
    },

    async balances(address) {
      return { tokens: await system.tokenBalance(address), lamports: await system.solBalance(address) };
    },

    /** Runs `act` once, around the next call of `method` that `matches`. */
    at(moment: 'before' | 'after', method: string, act: () => unknown, matches = (_call) => true) {
      const { promise, resolve, reject } = Promise.withResolvers();
      const unhook = system.chain.hook({
        async [moment](call) {
          if (call.method !== method || !matches(call)) return;
          unhook();
          await Promise.resolve(act()).then(resolve, reject);
        },
      });
      return promise;
    },

    /** Lets a stranger's bid in just ahead of the Worker's next transaction to this game. */
    async overtake(stranger, gameId: number, amountRaw: bigint) {
      const address = Buffer.from(getAddressEncoder().encode((await onChain(gameId)).address));
      const isToGame = ({ params }) => Buffer.from(params[0], 'base64').includes(address);
      return {
        done: this.at(
          'before',
          'sendTransaction',
          () => this.bidDirectly(stranger, gameId, amountRaw),
          isToGame,
        ),
      };
    },

    /** The distinct transactions that the Worker sends from now on. */
    watchSends() {
      const wires = new Set<string>();
      const stop = system.chain.hook({
        before: ({ method, params }) => method === 'sendTransaction' && wires.add(params[0] as string),
      });
      return { wires, stop };
    },

    async outcome(operationId: string) {
      return until(async () => {
        const operation = await ok(system.get(`/v1/operations/${operationId}`));
        return operation.status !== 'pending' && operation;
      });
    },
  };
}
