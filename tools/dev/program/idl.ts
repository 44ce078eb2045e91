// The program's interface as Codama nodes. It mirrors program/src by hand; the tests run the
// client generated from it against the compiled program, so the two cannot drift unseen.
import * as c from 'codama';

type Fields = Record<string, c.TypeNode>;

const u8 = c.numberTypeNode('u8');
const u16 = c.numberTypeNode('u16');
const u32 = c.numberTypeNode('u32');
const u64 = c.numberTypeNode('u64');
const bool = c.booleanTypeNode();
const address = c.publicKeyTypeNode();
const maybeAddress = c.zeroableOptionTypeNode(address);
const bytes = (size: number) => c.fixedSizeTypeNode(c.bytesTypeNode(), size);
const link = (name: string) => c.definedTypeLinkNode(name);

const fields = (all: Fields) =>
  Object.entries(all).map(([name, type]) => c.structFieldTypeNode({ name, type }));
const struct = (all: Fields) => c.structTypeNode(fields(all));
const constant = (name: string, value: number) =>
  ({ name, type: u8, defaultValue: c.numberValueNode(value), defaultValueStrategy: 'omitted' }) as const;

function account(name: string, discriminator: number, body: Fields) {
  const header = [constant('discriminator', discriminator), constant('version', 1)];
  return c.accountNode({
    name,
    data: c.structTypeNode([...header.map((field) => c.structFieldTypeNode(field)), ...fields(body)]),
    discriminators: [c.fieldDiscriminatorNode('discriminator')],
  });
}

const accounts = [
  account('config', 1, {
    padding: bytes(2),
    minRoundSec: u32,
    gameCount: u64,
    devWallet: address,
    fenceKey: maybeAddress,
    reserved: bytes(32),
  }),
  account('game', 2, {
    bump: u8,
    mode: u8,
    decimals: u8,
    settled: bool,
    unpaidShares: u8,
    padding: bytes(1),
    id: u64,
    creator: address,
    devWallet: address,
    mint: maybeAddress,
    tokenProgram: maybeAddress,
    vault: address,
    settings: link('settings'),
    createdAt: u64,
    vaultRent: u64,
    seq: u64,
    deadline: u64,
    totalBids: u64,
    lastBidder: maybeAddress,
    referrer: maybeAddress,
    lastBidRaw: u64,
    potRaw: u64,
    keys: u64,
    divPerKeyRaw: u64,
    carryRaw: u64,
    openPlayers: u64,
    sharesRaw: struct({ winner: u64, creator: u64, referrer: u64, dev: u64 }),
    unpaid: c.numberTypeNode('u128'),
    fence: link('fence'),
    bids: c.arrayTypeNode(
      struct({ bidder: address, amountRaw: u64, royaltyRaw: u64 }),
      c.remainderCountNode(),
    ),
  }),
  account('player', 3, {
    padding: bytes(6),
    game: address,
    wallet: address,
    rentPayer: address,
    keys: u64,
    markRaw: u64,
    bankedRaw: u64,
    reserved: bytes(16),
  }),
  account('solVault', 4, { reserved: bytes(6) }),
];

const settings = struct({
  minBidRaw: u64,
  roundDurationSec: u32,
  antiSnipeThresholdSec: u32,
  antiSnipeExtensionSec: u32,
  minIncrementBps: u16,
  dividendBps: u16,
  winnerBps: u16,
  creatorBps: u16,
  referrerBps: u16,
  devBps: u16,
});

const fence = struct({
  batches: u64,
  bidsBefore: u64,
  lastBidBeforeRaw: u64,
  transferFeeMaxRaw: u64,
  version: u32,
  transferFeeBps: u16,
  landed: u16,
  borrowed: u16,
  skips: bytes(12),
  reserved: bytes(10),
});

const batchBid = struct({
  floorRaw: u64,
  ceilingRaw: u64,
  expectedBidCount: u64,
  feeRaw: u64,
  repayLamports: u64,
  rent: u8,
});

const dividendState = { keys: u64, divPerKeyRaw: u64, carryRaw: u64 };
const events: Record<string, Fields> = {
  created: { creator: address },
  bid: {
    n: u64,
    bidder: address,
    referrer: maybeAddress,
    amountRaw: u64,
    potRaw: u64,
    deadline: u64,
    ...dividendState,
  },
  burn: { holder: address, forfeitedRaw: u64, potRaw: u64, ...dividendState },
  dividend: { holder: address, amountRaw: u64 },
  settled: { potRaw: u64 },
  sharePaid: { index: u8, owner: address, amountRaw: u64 },
  playerClosed: { wallet: address },
  closed: { cancelled: bool, strayRaw: u64 },
};
const event = c.enumTypeNode(
  Object.entries(events).map(([name, body]) =>
    c.enumStructVariantTypeNode(name, struct({ version: u8, gameId: u64, seq: u64, ts: u64, ...body })),
  ),
);

type Role = Omit<Parameters<typeof c.instructionAccountNode>[0], 'name'>;

const read: Role = { isWritable: false, isSigner: false };
const write: Role = { isWritable: true, isSigner: false };
const signer: Role = { isWritable: false, isSigner: true };
const payer: Role = { isWritable: true, isSigner: true };
const payee: Role = { isWritable: true, isSigner: 'either' };
const optional = (role: Role): Role => ({ ...role, isOptional: true });
const systemProgram: Role = {
  ...read,
  defaultValue: c.publicKeyValueNode('11111111111111111111111111111111'),
};

const asset = { mint: optional(read), tokenProgram: optional(read) };
const deposit = { ...asset, source: optional(write) };
const payout = { tokenAccount: optional(write), ...asset, memoProgram: optional(read) };
// Only with a `tokenAccount` that is not the payee's associated one, to show that this has changed hands.
const proof = { associatedAccount: optional(read) };
// Closing may move withheld transfer fees to the mint.
const closing = {
  game: write,
  vault: write,
  creator: write,
  devWallet: payee,
  ...payout,
  mint: optional(write),
};

// In order of discriminator.
const instructions: Record<string, { accounts: Record<string, Role>; args?: Fields; docs?: string[] }> = {
  setConfig: {
    accounts: { authority: payer, config: write, programData: read, systemProgram },
    args: { devWallet: address, minRoundSec: u32 },
  },
  createGame: {
    accounts: { creator: payer, config: write, game: write, vault: write, systemProgram, ...deposit },
    args: { gameId: u64, mode: u8, settings: link('settings'), initialBidRaw: u64 },
  },
  placeBid: {
    accounts: {
      funder: payer,
      bidder: write,
      rentPayer: payer,
      game: write,
      vault: write,
      systemProgram,
      player: optional(write),
      referrer: optional(write),
      ...deposit,
    },
    args: { amountRaw: u64, expectedBidCount: c.optionTypeNode(u64, { fixed: true }) },
  },
  burnKey: { accounts: { holder: signer, game: write, player: write } },
  claimDividend: {
    accounts: { game: write, vault: write, player: write, owner: payee, ...payout, ...proof },
  },
  settleGame: { accounts: { game: write } },
  payShare: {
    accounts: { game: write, vault: write, owner: payee, ...payout, ...proof },
    args: { index: u8 },
  },
  closePlayer: { accounts: { game: write, player: write, rentPayer: write } },
  closeGame: { accounts: { ...closing, ...proof } },
  cancelGame: { accounts: { ...closing, caller: signer, ...proof } },
  setFenceKey: {
    accounts: { authority: signer, config: write, programData: read },
    args: { fenceKey: address },
  },
  placeBatch: {
    docs: [
      'Nine accounts follow for each bid: funder, bidder, player, referrer, source, feeSource, feeDestination, feeMint and feeTokenProgram.',
    ],
    accounts: { fenceKey: payer, config: read, game: write, vault: write, systemProgram, ...asset },
    args: {
      batches: u64,
      version: u32,
      mustLand: bool,
      bids: c.arrayTypeNode(link('batchBid'), c.remainderCountNode()),
    },
  },
};

// In order of code, from 6001.
const errors = {
  belowMinimum: 'The bid is under the minimum.',
  expired: 'The deadline has passed.',
  notExpired: 'The deadline has not passed.',
  bidCountMismatch: 'The bid would not have the expected number.',
  roundSettled: 'The game is settled.',
  notSettled: 'The game is not settled.',
  alreadyClaimed: 'The share is paid.',
  noKeys: 'The wallet holds no key.',
  zeroOwed: 'No dividend is owed.',
  overflow: 'An amount does not fit in 64 bits.',
  invalidSettings: 'A setting is out of range.',
  unsupportedMint: 'The mint is not one that a game may use.',
  invalidReferrer: 'The referrer is the bidder, or could never be paid.',
  gameIdTaken: 'The game id is not the next one.',
  hasBids: 'The game has a bid.',
  notCreator: 'Only the creator may cancel in the first 24 hours.',
  noBids: 'The game has no bid.',
  unpaidShares: 'A share or a dividend is unpaid, or a player account is open.',
  wrongMode: 'A doubling game has no keys.',
  notAuthority: 'The signer is not the upgrade authority, or not the fence key.',
  missingSignature: 'A signature is missing.',
  wrongAccount: 'An account is not the expected one.',
  invalidInstruction: 'The instruction is malformed.',
  insufficientBalance: 'The payer holds too little.',
  cannotReceive: 'The owner cannot take this payout yet.',
  accountFrozen: 'A token account is frozen or guarded.',
  fenceMoved: 'The game has run another batch.',
};

const pda = (name: string, seeds: Fields = {}) =>
  c.pdaNode({
    name,
    seeds: [
      c.constantPdaSeedNodeFromString('utf8', name),
      ...Object.entries(seeds).map(([seed, type]) => c.variablePdaSeedNode(seed, type)),
    ],
  });

export const idl = c.rootNode(
  c.programNode({
    name: 'lastbid',
    version: '0.1.0',
    // Codama needs an address, but each operator deploys under a key of their own.
    publicKey: 'Lastbid111111111111111111111111111111111111',
    docs: ['The address is a placeholder: pass your own as programAddress.'],
    accounts,
    definedTypes: [
      c.definedTypeNode({ name: 'settings', type: settings }),
      c.definedTypeNode({ name: 'event', type: event }),
      c.definedTypeNode({ name: 'fence', type: fence }),
      c.definedTypeNode({ name: 'batchBid', type: batchBid }),
    ],
    pdas: [
      pda('config'),
      pda('game', { gameId: u64 }),
      pda('vault', { game: address }),
      pda('player', { game: address, wallet: address }),
    ],
    instructions: Object.entries(instructions).map(([name, { accounts, args = {}, docs }], discriminator) =>
      c.instructionNode({
        name,
        docs,
        accounts: Object.entries(accounts).map(([name, role]) => c.instructionAccountNode({ name, ...role })),
        arguments: [
          c.instructionArgumentNode(constant('discriminator', discriminator)),
          ...Object.entries(args).map(([name, type]) => c.instructionArgumentNode({ name, type })),
        ],
        discriminators: [c.fieldDiscriminatorNode('discriminator')],
      }),
    ),
    errors: Object.entries(errors).map(([name, message], i) =>
      c.errorNode({ name, message, code: 6001 + i }),
    ),
  }),
);
