// The compiled program in a bare LiteSVM, for its tests and for measuring it.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import * as kit from '@solana/kit';
import { getSetComputeUnitLimitInstruction } from '@solana-program/compute-budget';
import { getCreateAccountInstruction } from '@solana-program/system';
import * as spl from '@solana-program/token-2022';
import { FailedTransactionMetadata, LiteSVM, Rent } from 'litesvm';
import { decodeConfig, decodeGame, decodePlayer } from '../../../program/client/accounts.ts';
import {
  configAddress,
  gameAddress,
  playerAddress,
  programDataAddress,
  tokenAccountAddress,
} from '../../../program/client/addresses.ts';
import { type BatchBid, decodeFence, type Fence, placeBatch } from '../../../program/client/batch.ts';
import { type GameEvent, parseEvents } from '../../../program/client/events.ts';
import { getGameDecoder } from '../../../program/client/generated/accounts/index.ts';
import { createGame, placeBid, setConfig, setFenceKey } from '../../../program/client/instructions.ts';
import { DEFAULT_SETTINGS } from '../../../program/client/rules.ts';
import type { Game, GameSettings, Player, Token } from '../../../program/client/state.ts';

type Address = kit.Address;
type Pending = kit.Instruction | Promise<kit.Instruction>;
type Wallet = kit.TransactionSigner;

export const TOKEN_PROGRAM = kit.address('TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA');
export const TOKEN_2022_PROGRAM = spl.TOKEN_2022_PROGRAM_ADDRESS;
export const SYSTEM_PROGRAM = kit.address('11111111111111111111111111111111');

const MOST_UNITS = 1_400_000;
const MOST_LOADED_BYTES = 64 * 1024 * 1024;
const PROGRAM_BYTES = readFileSync(new URL('../../../program/lastbid.so', import.meta.url));
const IDL: { program: { errors: { code: number; name: string }[] } } = JSON.parse(
  readFileSync(new URL('../../../program/idl.json', import.meta.url), 'utf8'),
);

const tokenAmount = (data: kit.ReadonlyUint8Array) =>
  data.length > 0 ? kit.getU64Decoder().decode(data, 64) : 0n;

export type Outcome = {
  /** The program's error in snake case, or the runtime's own words. */
  error: string | null;
  events: GameEvent[];
  logs: string[];
  computeUnits: number;
};

export type NewGame = Partial<GameSettings> & {
  mode?: Game['mode'];
  initialBidRaw?: bigint;
  creator?: Wallet;
};

/** A wallet's own bid in a batch. Unless `terms` say otherwise, it pays the minimum and nothing else. */
export function batchBid(funder: Wallet, terms: Partial<BatchBid> = {}): BatchBid {
  const price = { floorRaw: 0n, ceilingRaw: 2n ** 64n - 1n };
  return { funder, bidder: funder.address, ...price, repayLamports: 0n, rent: 'funder', ...terms };
}

/** Signatures are not verified, so a wallet is only an address, and every run is the same. */
export class Sandbox {
  readonly svm = new LiteSVM().withSigverify(false).withBlockhashCheck(false).withTransactionHistory(0n);
  #addresses = 0;
  readonly programId = this.newAddress();
  /** Pays every transaction fee, so that other balances move only by what the program does. */
  readonly feePayer = this.wallet();
  /** The upgrade authority, and the authority of every mint. */
  readonly authority = this.wallet();
  readonly dev = this.wallet();
  /** Reads as the broker's chain does. */
  readonly reader = {
    account: async (address: Address) => {
      const account = this.svm.getAccount(address);
      return account.exists ? account : null;
    },
    rent: async (bytes: number) => this.svm.minimumBalanceForRentExemption(BigInt(bytes)),
  };

  static async start({ configured = true } = {}): Promise<Sandbox> {
    const box = new Sandbox();
    const { programId, authority, svm } = box;
    box.now = 1_800_000_000;
    svm.addProgram(programId, PROGRAM_BYTES);
    // `addProgram` sets no upgrade authority. The loader keeps it as an option at byte 12.
    box.editAccount(await programDataAddress(programId), (data) =>
      data.set([1, ...kit.getAddressEncoder().encode(authority.address)], 12),
    );
    if (configured)
      await box.run(setConfig({ programId, authority, devWallet: box.dev.address, minRoundSec: 60 }));
    return box;
  }

  get now(): number {
    return Number(this.svm.getClock().unixTimestamp);
  }

  set now(seconds: number) {
    const clock = this.svm.getClock();
    clock.unixTimestamp = BigInt(seconds);
    this.svm.setClock(clock);
  }

  set epoch(epoch: bigint) {
    const clock = this.svm.getClock();
    clock.epoch = epoch;
    this.svm.setClock(clock);
  }

  /** Changes the price of rent to `percent` of what it is. */
  scaleRent(percent: bigint): void {
    const { lamportsPerByteYear, exemptionThreshold, burnPercent } = this.svm.getRent();
    this.svm.setRent(new Rent((lamportsPerByteYear * percent) / 100n, exemptionThreshold, burnPercent));
  }

  newAddress(): Address {
    return kit.getAddressDecoder().decode(
      createHash('sha256')
        .update(`${this.#addresses++}`)
        .digest(),
    );
  }

  wallet(lamports = 1_000_000_000_000n): Wallet {
    const address = this.newAddress();
    if (lamports > 0n) this.setLamports(address, lamports);
    return kit.createNoopSigner(address);
  }

  /** A wallet that also holds `amountRaw` of the asset. */
  async holder(token: Token | null, amountRaw = 1_000_000_000_000n): Promise<Wallet> {
    if (!token) return this.wallet(amountRaw + 1_000_000_000n);
    const wallet = this.wallet();
    await this.mintTo(token, await this.openTokenAccount(wallet.address, token), amountRaw);
    return wallet;
  }

  setLamports(address: Address, amount: bigint): void {
    const found = this.svm.getAccount(address);
    const blank = {
      address,
      data: new Uint8Array(),
      executable: false,
      programAddress: SYSTEM_PROGRAM,
      space: 0n,
    };
    this.svm.setAccount({ ...(found.exists ? found : blank), lamports: kit.lamports(amount) });
  }

  editAccount(address: Address, edit: (data: Uint8Array) => void): void {
    const account = this.svm.getAccount(address);
    kit.assertAccountExists(account);
    const data = Uint8Array.from(account.data);
    edit(data);
    this.svm.setAccount({ ...account, data });
  }

  /** Appends a Token-2022 extension of zeros, for those that are hard to come by through instructions. */
  addExtension(address: Address, kind: spl.ExtensionType, bytes: number): void {
    const account = this.svm.getAccount(address);
    kit.assertAccountExists(account);
    const data = Uint8Array.from([
      ...account.data,
      kind,
      0,
      bytes & 255,
      bytes >> 8,
      ...new Uint8Array(bytes),
    ]);
    const space = BigInt(data.length);
    const lamports = kit.lamports(this.svm.minimumBalanceForRentExemption(space));
    this.svm.setAccount({ ...account, data, space, lamports });
  }

  async createMint(tokenProgram: Address, extensions: spl.ExtensionArgs[] = []): Promise<Token> {
    const token = { mint: this.newAddress(), tokenProgram, decimals: 6 };
    await this.initializeMint(token, extensions);
    return token;
  }

  async initializeMint(
    { mint, tokenProgram, decimals }: Token,
    extensions: spl.ExtensionArgs[],
  ): Promise<void> {
    const space = spl.getMintSize(extensions.length > 0 ? extensions : undefined);
    const authority = this.authority.address;
    await this.run(
      getCreateAccountInstruction({
        payer: this.feePayer,
        newAccount: kit.createNoopSigner(mint),
        lamports: this.svm.minimumBalanceForRentExemption(BigInt(space)),
        space,
        programAddress: tokenProgram,
      }),
      ...spl.getPreInitializeInstructionsForMintExtensions(mint, extensions),
      spl.getInitializeMint2Instruction(
        { mint, decimals, mintAuthority: authority, freezeAuthority: authority },
        { programAddress: tokenProgram },
      ),
    );
  }

  async openTokenAccount(owner: Address, token: Token): Promise<Address> {
    const ata = await tokenAccountAddress(owner, token);
    await this.run(
      spl.getCreateAssociatedTokenIdempotentInstruction({ ...token, payer: this.feePayer, ata, owner }),
    );
    return ata;
  }

  /** A token account of `owner` that is not its associated one. */
  async openOtherTokenAccount(owner: Address, { mint, tokenProgram }: Token): Promise<Address> {
    const account = this.newAddress();
    const on = { programAddress: tokenProgram };
    const space = spl.getTokenSize();
    const lamports = this.svm.minimumBalanceForRentExemption(BigInt(space));
    const newAccount = kit.createNoopSigner(account);
    await this.run(
      getCreateAccountInstruction({ ...on, payer: this.feePayer, newAccount, space, lamports }),
      spl.getInitializeAccount3Instruction({ account, mint, owner }, on),
    );
    return account;
  }

  /** Gives the owner's associated token account to someone else, which Token allows and Token-2022 does not. */
  async handOver(owner: Wallet, token: Token, newAuthority: Address): Promise<void> {
    const owned = await tokenAccountAddress(owner.address, token);
    const input = { owned, owner, authorityType: spl.AuthorityType.AccountOwner, newAuthority };
    await this.run(spl.getSetAuthorityInstruction(input, { programAddress: token.tokenProgram }));
  }

  async mintTo({ mint, tokenProgram }: Token, account: Address, amount: bigint): Promise<void> {
    const input = { mint, token: account, mintAuthority: this.authority, amount };
    await this.run(spl.getMintToInstruction(input, { programAddress: tokenProgram }));
  }

  /** The mint extension that takes `bps` of each transfer. */
  transferFee(bps: number, maximumFee = 2n ** 64n - 1n): spl.ExtensionArgs {
    const fee = { epoch: 0n, maximumFee, transferFeeBasisPoints: bps };
    return spl.extension('TransferFeeConfig', {
      transferFeeConfigAuthority: this.authority.address,
      withdrawWithheldAuthority: this.authority.address,
      withheldAmount: 0n,
      olderTransferFee: fee,
      newerTransferFee: fee,
    });
  }

  async requireMemos(owner: Wallet, token: Token): Promise<void> {
    const accounts = { token: await tokenAccountAddress(owner.address, token), owner };
    const newExtensionTypes = [spl.ExtensionType.MemoTransfer];
    await this.run(
      spl.getReallocateInstruction({ ...accounts, payer: this.feePayer, newExtensionTypes }),
      spl.getEnableMemoTransfersInstruction(accounts),
    );
  }

  /** In version 0, or in version 1 if that is too small. */
  async #compile(pending: Pending[]): Promise<kit.Transaction> {
    const mostUnits = getSetComputeUnitLimitInstruction({ units: MOST_UNITS });
    const instructions = [mostUnits, ...(await Promise.all(pending))];
    const message = kit.appendTransactionMessageInstructions(
      instructions,
      kit.setTransactionMessageFeePayer(this.feePayer.address, kit.createTransactionMessage({ version: 0 })),
    );
    const small = kit.compileTransaction(this.svm.setTransactionMessageLifetimeUsingLatestBlockhash(message));
    if (kit.isTransactionWithinSizeLimit(small)) return small;
    const config = { computeUnitLimit: MOST_UNITS, loadedAccountsDataSizeLimit: MOST_LOADED_BYTES };
    return kit.pipe(
      kit.createTransactionMessage({ version: 1 }),
      (large) => kit.setTransactionMessageFeePayer(this.feePayer.address, large),
      (large) => kit.appendTransactionMessageInstructions(instructions, large),
      (large) => kit.setTransactionMessageConfig(config, large),
      (large) => kit.compileTransaction(this.svm.setTransactionMessageLifetimeUsingLatestBlockhash(large)),
    );
  }

  /** Changes nothing. `moved` is the lamports and tokens that each account would gain. */
  async simulate(instruction: Pending): Promise<{ error: string | null; moved: Record<Address, bigint[]> }> {
    const result = this.svm.simulateTransaction(await this.#compile([instruction]));
    const moved: Record<Address, bigint[]> = {};
    if (result instanceof FailedTransactionMetadata) return { error: this.#describe(result), moved };
    for (const { address, lamports, data, programAddress } of result.postAccounts()) {
      const holdsTokens =
        (programAddress === TOKEN_PROGRAM || programAddress === TOKEN_2022_PROGRAM) && data.length >= 165;
      const gains = [
        lamports - this.lamports(address),
        holdsTokens ? tokenAmount(data) - this.tokens(address) : 0n,
      ];
      if (address !== this.feePayer.address && gains.some((gain) => gain !== 0n)) moved[address] = gains;
    }
    return { error: null, moved };
  }

  /** Sends one transaction, which may fail. */
  async attempt(...instructions: Pending[]): Promise<Outcome> {
    const result = this.svm.sendTransaction(await this.#compile(instructions));
    const failed = result instanceof FailedTransactionMetadata;
    const meta = failed ? result.meta() : result;
    const logs = meta.logs();
    return {
      error: failed ? this.#describe(result) : null,
      events: parseEvents(this.programId, logs),
      logs,
      // Setting the limit costs 150.
      computeUnits: Number(meta.computeUnitsConsumed()) - 150,
    };
  }

  /** Sends one transaction, which must succeed. */
  async run(...instructions: Pending[]): Promise<Outcome> {
    const outcome = await this.attempt(...instructions);
    if (outcome.error) throw new Error(`${outcome.error}\n${outcome.logs.join('\n')}`);
    return outcome;
  }

  #describe(failure: FailedTransactionMetadata): string {
    const reason =
      failure
        .meta()
        .logs()
        .at(-1)
        ?.match(/ failed: (.*)/)?.[1] ?? String(failure.err());
    const code = Number(reason.replace('custom program error: ', ''));
    const name = IDL.program.errors.find((error) => error.code === code)?.name;
    return name?.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`) ?? reason;
  }

  async nextGameId(): Promise<number> {
    return decodeConfig(this.data(await configAddress(this.programId))).gameCount + 1;
  }

  async createInstruction(token: Token | null, options: NewGame = {}): Promise<kit.Instruction> {
    const { mode = 'keys', initialBidRaw, creator = this.wallet(), ...settings } = options;
    const ids = { programId: this.programId, gameId: await this.nextGameId() };
    return createGame({
      ...ids,
      creator,
      token,
      mode,
      initialBidRaw,
      settings: { ...DEFAULT_SETTINGS, ...settings },
    });
  }

  async create(token: Token | null, options: NewGame = {}): Promise<Game> {
    const address = await gameAddress(this.programId, await this.nextGameId());
    await this.run(this.createInstruction(token, options));
    return this.read({ address });
  }

  /** A bid in which one wallet is funder, bidder and rent payer. */
  bid(game: Game, wallet: Wallet, amountRaw: bigint, extra: Partial<Parameters<typeof placeBid>[0]> = {}) {
    return placeBid({ game, funder: wallet, bidder: wallet.address, rentPayer: wallet, amountRaw, ...extra });
  }

  async nameFenceKey(fenceKey: Wallet): Promise<Wallet> {
    const { programId, authority } = this;
    await this.run(setFenceKey({ programId, authority, fenceKey: fenceKey.address }));
    return fenceKey;
  }

  /** The game's next batch. */
  batch(
    game: Game,
    fenceKey: Wallet,
    bids: BatchBid[],
    extra: Partial<Parameters<typeof placeBatch>[0]> = {},
  ) {
    return placeBatch({ game, fenceKey, bids, batches: this.fence(game).batches, version: 1, ...extra });
  }

  fence({ address }: Game): Fence {
    return decodeFence(this.data(address));
  }

  /** Moves the clock to the game's deadline. */
  expire(game: Game): void {
    this.now = this.read(game).deadline;
  }

  read({ address }: { address: Address }): Game {
    return decodeGame(this.programId, address, this.data(address));
  }

  async player(game: Game, wallet: Address): Promise<Player> {
    return decodePlayer(this.data(await playerAddress(this.programId, game.address, wallet)));
  }

  data(address: Address): kit.ReadonlyUint8Array {
    const account = this.svm.getAccount(address);
    return account.exists ? account.data : new Uint8Array();
  }

  lamports(address: Address): bigint {
    return this.svm.getBalance(address) ?? 0n;
  }

  tokens(account: Address): bigint {
    return tokenAmount(this.data(account));
  }

  async balance(owner: Address, token: Token | null): Promise<bigint> {
    return token ? this.tokens(await tokenAccountAddress(owner, token)) : this.lamports(owner);
  }

  /** The part of a SOL vault that goes back to the creator. */
  vaultRent({ address }: Game): bigint {
    const data = this.data(address);
    return data.length > 0 ? getGameDecoder().decode(data).vaultRent : 0n;
  }

  /** What the vault holds, apart from its rent. */
  vaultBalance(game: Game): bigint {
    return game.token ? this.tokens(game.vault) : this.lamports(game.vault) - this.vaultRent(game);
  }
}
