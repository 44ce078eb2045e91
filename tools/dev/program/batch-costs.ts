// What the dearest batches take of a transaction's compute, log and calls.
import { none } from '@solana/kit';
import * as spl from '@solana-program/token-2022';
import { playerPda, tokenAccountAddress } from '../../../program/client/addresses.ts';
import { batchUnits, parseFence } from '../../../program/client/batch.ts';
import type { Token } from '../../../program/client/state.ts';
import { batchBid, Sandbox, TOKEN_2022_PROGRAM } from './sandbox.ts';

const BUMP_TRY_UNITS = 1500;

/** A mint with a transfer fee and every other extension that a game allows with it. Each slows a transfer. */
async function dearMint(box: Sandbox): Promise<Token> {
  const authority = box.authority.address;
  const token = await box.createMint(TOKEN_2022_PROGRAM, [
    spl.extension('MintCloseAuthority', { closeAuthority: authority }),
    spl.extension('DefaultAccountState', { state: spl.AccountState.Initialized }),
    spl.extension('MetadataPointer', { authority, metadataAddress: authority }),
    spl.extension('GroupPointer', { authority, groupAddress: authority }),
    spl.extension('GroupMemberPointer', { authority, memberAddress: none() }),
    spl.extension('ScaledUiAmountConfig', {
      authority,
      multiplier: 1,
      newMultiplierEffectiveTimestamp: 0n,
      newMultiplier: 1,
    }),
    box.transferFee(100),
  ]);
  box.addExtension(token.mint, spl.ExtensionType.ConfidentialTransferMint, 65);
  box.addExtension(token.mint, spl.ExtensionType.ConfidentialTransferFee, 129);
  box.addExtension(token.mint, spl.ExtensionType.TokenMetadata, 1000);
  box.addExtension(token.mint, spl.ExtensionType.TokenGroup, 80);
  box.addExtension(token.mint, spl.ExtensionType.TokenGroupMember, 72);
  return token;
}

/** A wallet whose token accounts have the extensions that an owner can add and still bid. */
async function dearFunder(box: Sandbox, tokens: Token[]) {
  const owner = box.wallet();
  for (const token of tokens) {
    await box.mintTo(token, await box.openTokenAccount(owner.address, token), 10n ** 12n);
    await box.requireMemos(owner, token);
    const account = { token: await tokenAccountAddress(owner.address, token), owner };
    const newExtensionTypes = [spl.ExtensionType.CpiGuard, spl.ExtensionType.ConfidentialTransferAccount];
    await box.run(
      spl.getReallocateInstruction({ ...account, payer: box.feePayer, newExtensionTypes }),
      spl.getDisableCpiGuardInstruction(account),
      spl.getApproveInstruction({
        source: account.token,
        owner,
        delegate: owner.address,
        amount: 10n ** 11n,
      }),
    );
  }
  return owner;
}

/**
 * Runs a batch in which every bid pays a fee and a repayment, and every new player's address was funded in
 * advance. With no repeat bidders, it holds the game's first bid.
 */
export async function runDearestBatch(repeatBidders: number, newBidders: number) {
  const box = await Sandbox.start();
  const fenceKey = await box.nameFenceKey(box.feePayer);
  const [token, feeToken] = [await dearMint(box), await dearMint(box)];
  await box.openTokenAccount(box.dev.address, feeToken);
  const game = await box.create(token, { minBidRaw: 10_000n, minIncrementBps: 100 });
  const funders = [];
  while (funders.length < repeatBidders + newBidders) funders.push(await dearFunder(box, [token, feeToken]));

  const fee = { token: feeToken, to: box.dev.address, amountRaw: 1000n };
  const terms = { fee, repayLamports: 5000n, referrer: box.dev.address, rent: 'lent-if-short' } as const;
  const bids = funders.map((funder) => batchBid(funder, terms));
  for (const bid of bids.slice(0, repeatBidders)) await box.run(box.batch(game, fenceKey, [bid]));
  const newcomers = bids.slice(repeatBidders).map(({ bidder }) => bidder);
  let searchUnits = 0;
  for (const bidder of newcomers) {
    const [address, bump] = await playerPda(box.programId, game.address, bidder);
    box.setLamports(address, 900_000n);
    searchUnits += (256 - bump) * BUMP_TRY_UNITS;
  }

  const { logs, computeUnits, events } = await box.run(box.batch(game, fenceKey, bids));
  // The sandbox's own instruction, which sets the compute limit, logs the first two lines.
  const own = logs.slice(2);
  return {
    landed: events.length,
    returned: parseFence(box.programId, logs),
    stored: box.fence(game),
    units: computeUnits,
    searchUnits,
    unitLimit: await batchUnits(game, bids.length, newcomers),
    logBytes: own.join('').length,
    calls: own.filter((line) => / invoke \[\d]$/.test(line)).length,
  };
}

/** The figures for a few shapes of batch, without the searches for bumps. */
export async function measureBatchCosts() {
  const rows = [];
  for (const [repeatBidders, newBidders] of [
    [0, 0],
    [1, 0],
    [11, 0],
    [0, 1],
    [1, 1],
    [0, 8],
  ] as const) {
    const { units, searchUnits, logBytes, calls } = await runDearestBatch(repeatBidders, newBidders);
    rows.push({ repeatBidders, newBidders, units: units - searchUnits, logBytes, calls });
  }
  return rows;
}
