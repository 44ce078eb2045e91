// The shapes, codes and texts here are those of solana-test-validator 4.2.2.

import {
  AccountRole,
  compressTransactionMessageUsingAddressLookupTables,
  generateKeyPairSigner,
  getAddressEncoder,
  getProgramDerivedAddress,
  getU64Encoder,
} from '@solana/kit';
import {
  getSetComputeUnitLimitInstruction,
  getSetComputeUnitPriceInstruction,
} from '@solana-program/compute-budget';
import {
  findAssociatedTokenPda,
  getTransferCheckedInstruction,
  TOKEN_PROGRAM_ADDRESS,
} from '@solana-program/token';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { USDC_MINT } from '../../../tools/localnet/treasury.ts';
import { seedOr } from '../../harness/seed.ts';
import { CONFIRMED, freshChain, memo, newAddress, SOL } from './chain-client.ts';

const number = expect.any(Number);
const context = { apiVersion: '4.2.2', slot: number };
const SYSTEM = '11111111111111111111111111111111';
const notRun = {
  accounts: null,
  fee: null,
  innerInstructions: null,
  loadedAccountsDataSize: 0,
  loadedAddresses: null,
  logs: [],
  postBalances: null,
  postTokenBalances: null,
  preBalances: null,
  preTokenBalances: null,
  replacementBlockhash: null,
  returnData: null,
  unitsConsumed: 0,
};
const refused = (err, text, rest = {}) => ({
  code: -32002,
  message: `Transaction simulation failed: ${text}`,
  data: { ...notRun, ...rest, err },
});
const ran = { fee: 5000, loadedAccountsDataSize: number, logs: expect.any(Array), unitsConsumed: 150 };
const usdcAccount = async (owner) =>
  (await findAssociatedTokenPda({ owner, mint: USDC_MINT, tokenProgram: TOKEN_PROGRAM_ADDRESS }))[0];

describe('reads', () => {
  test('of the chain have the shapes of a validator', async () => {
    const { result, payer } = await freshChain();
    const latest = await result('getLatestBlockhash', CONFIRMED);
    expect(latest).toEqual({
      context,
      value: { blockhash: expect.any(String), lastValidBlockHeight: number },
    });
    expect(await result('isBlockhashValid', latest.value.blockhash, CONFIRMED)).toEqual({
      context,
      value: true,
    });
    expect(await result('getEpochInfo')).toEqual({
      absoluteSlot: number,
      blockHeight: number,
      epoch: 0,
      slotIndex: number,
      slotsInEpoch: 432_000,
      transactionCount: number,
    });
    expect((await result('getAccountInfo', payer.address, { encoding: 'base64' })).value).toEqual({
      data: ['', 'base64'],
      executable: false,
      lamports: 100 * SOL,
      owner: SYSTEM,
      rentEpoch: 2n ** 64n - 1n,
      space: 0,
    });
    expect((await result('getRecentPrioritizationFees'))[0]).toEqual({ prioritizationFee: 0, slot: number });
    expect(await result('getGenesisHash')).toMatch(/^EtWTRABZaYq6iMfeYKouRu166VU2xqa1/);
  });

  test.each([
    ['getNothing', [], -32601, 'Method not found'],
    ['constructor', [], -32601, 'Method not found'],
    ['localnet_nothing', [], -32601, 'Method not found'],
    ['getAccountInfo', ['abc'], -32602, 'Invalid param: WrongSize'],
    ['getAccountInfo', ['not base 58'], -32602, 'Invalid param: Invalid'],
    ['getAccountInfo', [memo('').programAddress], -32600, 'should be less than 128 bytes, please use Base64'],
    ['getAccountInfo', [SYSTEM, { commitment: 'soon' }], -32602, 'commitment'],
    [
      'getAccountInfo',
      [SYSTEM, { minContextSlot: 1e9 }],
      -32016,
      'Minimum context slot has not been reached',
    ],
    ['getTokenAccountBalance', ['7'.repeat(43)], -32602, 'Invalid param: could not find account'],
    ['getMultipleAccounts', [Array(101).fill(SYSTEM)], -32602, 'Too many inputs provided; max 100'],
    ['getSignatureStatuses', [Array(257).fill('1'.repeat(64))], -32602, 'Too many inputs provided; max 256'],
    ['getSignaturesForAddress', [SYSTEM, { commitment: 'processed' }], -32602, 'below `confirmed`'],
    ['getSignaturesForAddress', [SYSTEM, { until: '1'.repeat(64) }], -32020, 'not found'],
    ['getBlockTime', [1e9], -32004, 'Block not available'],
    ['localnet_mintTo', [SYSTEM, SYSTEM, '1'], -32602, 'is not a mint'],
    ['localnet_addFault', [{ kind: 'meteor' }], -32602, 'kind'],
  ])('%s (case %#) is refused with its code', async (method, params, code, text) => {
    const { call } = await freshChain();
    expect((await call(method, ...params)).error).toMatchObject({
      code,
      message: expect.stringContaining(text),
    });
  });

  test('come in batches, and a body that is not JSON-RPC is named', async () => {
    const { post, request, chain } = await freshChain();
    const replies = await (
      await post([request('getHealth'), { ...request('getNothing'), id: 'b' }, 7])
    ).json();
    expect(replies).toMatchObject([
      { id: 1, result: 'ok' },
      { id: 'b', error: { code: -32601 } },
      { error: { code: -32600 } },
    ]);
    expect((await (await fetch(chain.url, { method: 'POST', body: '{' })).json()).error.code).toBe(-32700);
    expect((await post(request('getHealth', 'x'.repeat(60_000)))).status).toBe(413);
  });

  test('are open to pages on loopback and to no others', async () => {
    const { post, request } = await freshChain();
    const from = (origin) => post(request('getHealth'), { headers: { origin } });
    const local = await from('http://127.0.0.1:8787');
    expect(local.headers.get('access-control-allow-origin')).toBe('http://127.0.0.1:8787');
    expect((await from('http://localhost.example')).status).toBe(403);
  });

  test('find accounts by program, by filter and by token owner', async () => {
    const { result, payer } = await freshChain();
    await result('localnet_mintTo', USDC_MINT, payer.address, '1500000');
    await result('localnet_mintTo', USDC_MINT, await newAddress(), 7);
    const find = async (...filters) =>
      (
        await result('getProgramAccounts', TOKEN_PROGRAM_ADDRESS, {
          ...CONFIRMED,
          encoding: 'base64',
          filters,
        })
      ).map(({ pubkey }) => pubkey);
    const mine = await usdcAccount(payer.address);
    expect(await find({ dataSize: 165 })).toHaveLength(2);
    expect(await find({ dataSize: 165 }, { memcmp: { offset: 32, bytes: payer.address } })).toEqual([mine]);

    const amount = { amount: '1500000', decimals: 6, uiAmount: 1.5, uiAmountString: '1.5' };
    const owned = (config) =>
      result(
        'getTokenAccountsByOwner',
        payer.address,
        { mint: USDC_MINT },
        { encoding: 'jsonParsed', ...config },
      );
    expect((await owned(CONFIRMED)).value).toMatchObject([
      { pubkey: mine, account: { data: { parsed: { info: { tokenAmount: amount } } } } },
    ]);
    expect((await owned({})).value).toEqual([]);
    expect((await result('getTokenAccountBalance', mine, CONFIRMED)).value).toEqual(amount);
    expect((await result('getTokenSupply', USDC_MINT, CONFIRMED)).value.amount).toBe('1500007');
  });
});

describe('a send', () => {
  test('is refused in preflight for each reason a validator gives', async () => {
    const { send, sign, pay, balance, payer } = await freshChain();
    const to = await newAddress();
    const errorOf = async (...args) => (await send(await sign(...args))).error;
    const noBlockhash = refused('BlockhashNotFound', 'Blockhash not found');

    expect((await send(await sign([pay(to)]), { preflightCommitment: undefined })).error).toEqual(
      noBlockhash,
    );
    expect(await errorOf([pay(to)], { lifetime: { blockhash: to } })).toEqual(noBlockhash);
    expect(await errorOf([memo('x')], { feePayer: await generateKeyPairSigner() })).toEqual(
      refused('AccountNotFound', 'Attempt to debit an account but found no record of a prior credit.'),
    );
    expect(await errorOf([pay(to, 1)])).toEqual(
      refused(
        { InsufficientFundsForRent: { account_index: 1 } },
        'Transaction results in an account (1) with insufficient funds for rent',
        ran,
      ),
    );
    expect(await errorOf([pay(to, 500 * SOL)])).toEqual(
      refused(
        { InstructionError: [0, { Custom: 1 }] },
        'Error processing Instruction 0: custom program error: 0x1',
        ran,
      ),
    );
    expect((await errorOf([{ programAddress: SYSTEM, data: Uint8Array.of(0xff) }])).data.err).toEqual({
      InstructionError: [0, 'InvalidInstructionData'],
    });

    const forged = Buffer.from((await sign([pay(to)])).wire, 'base64');
    forged[5] ^= 1;
    const wire = forged.toString('base64');
    expect((await send({ wire })).error).toEqual(
      refused('SignatureFailure', 'Transaction did not pass signature verification'),
    );
    await send({ wire }, { skipPreflight: true });
    expect((await send({ wire: Buffer.alloc(1380, 1).toString('base64') })).error).toEqual({
      code: -32602,
      message: expect.stringContaining('too large: 1840 bytes (max: encoded/raw 1644/1232)'),
    });
    expect(await balance(payer.address)).toBe(100 * SOL);
  });

  test('lands once, however often it is repeated', async () => {
    const { send, sign, pay, balance, status } = await freshChain();
    const to = await newAddress();
    const transaction = await sign([pay(to)]);
    expect((await send(transaction)).result).toBe(transaction.signature);
    expect((await send(transaction)).error).toEqual(
      refused('AlreadyProcessed', 'This transaction has already been processed'),
    );
    expect((await send(transaction, { skipPreflight: true })).result).toBe(transaction.signature);
    expect(await balance(to)).toBe(SOL);
    expect(await status(transaction.signature)).toEqual({
      confirmationStatus: 'confirmed',
      confirmations: number,
      err: null,
      slot: number,
      status: { Ok: null },
    });
  });

  test('that skips preflight and fails is recorded and pays its fee', async () => {
    const { send, sign, pay, balance, status, payer } = await freshChain();
    const transaction = await sign([pay(await newAddress(), 500 * SOL)]);
    await send(transaction, { skipPreflight: true });
    const err = { InstructionError: [0, { Custom: 1 }] };
    expect(await status(transaction.signature)).toMatchObject({ err, status: { Err: err } });
    expect(await balance(payer.address)).toBe(100 * SOL - 5000);
  });

  test('to a program that is not there is recorded and pays its fee', async () => {
    const { send, sign, balance, status, payer } = await freshChain();
    const transaction = await sign([{ programAddress: await newAddress() }]);
    await send(transaction, { skipPreflight: true });
    expect(await status(transaction.signature)).toMatchObject({ err: 'ProgramAccountNotFound' });
    expect(await balance(payer.address)).toBe(100 * SOL - 5000);
  });

  test('pays the priority fee that getFeeForMessage quotes', async () => {
    const { send, sign, result, balance, payer, transaction } = await freshChain();
    const price = getSetComputeUnitPriceInstruction({ microLamports: 10_001 });
    const cases = [
      await sign([getSetComputeUnitLimitInstruction({ units: 50_000 }), price, memo('a')]),
      await sign([price, memo('b')]),
      await sign([memo('c')], { version: 1 }),
    ];
    const fees = [];
    for (const signed of cases) {
      const before = await balance(payer.address);
      await send(signed);
      fees.push(before - (await balance(payer.address)));
      expect((await result('getFeeForMessage', signed.message, CONFIRMED)).value).toBe(fees.at(-1));
      expect((await transaction(signed.signature)).meta.fee).toBe(fees.at(-1));
    }
    expect(fees).toEqual([5501, 7031, 5070]);
  });

  test('with damaged bytes gets an error and leaves the chain running', async () => {
    const { sign, pay, call, result } = await freshChain();
    const to = await newAddress();
    for (const version of ['legacy', 0, 1]) {
      const good = Buffer.from((await sign([pay(to), memo('hello')], { version })).wire, 'base64');
      const edits = fc.array(
        fc.tuple(fc.nat(good.length - 1), fc.constantFrom(0, 1, 2, 0x7f, 0x80, 0x81, 0xff)),
        { maxLength: 4 },
      );
      const damaged = fc.asyncProperty(
        edits,
        fc.constantFrom(0, 0, 0, 1, -1, -5, -70),
        async (changes, growth) => {
          const bytes = Buffer.concat([good], good.length + growth);
          for (const [at, byte] of changes) bytes[at] = byte;
          const reply = await call('simulateTransaction', bytes.toString('base64'), {
            ...CONFIRMED,
            encoding: 'base64',
          });
          expect(reply.error?.code ?? -32602).toBe(-32602);
        },
      );
      await fc.assert(damaged, { seed: seedOr(1), numRuns: 300 });
    }
    const overlong = Buffer.from((await sign([memo('')])).wire, 'base64');
    overlong[overlong.length - 2] = 0x80;
    const { error } = await call('sendTransaction', overlong.toString('base64'), { encoding: 'base64' });
    expect(error.message).toContain('not a canonical encoding');
    expect(await result('getHealth')).toBe('ok');
  });
});

describe('a simulation', () => {
  test.each(['legacy', 0, 1])('of a %s transaction reports balances and changes nothing', async (version) => {
    const { sign, pay, result, balance } = await freshChain();
    const to = await newAddress();
    const { wire } = await sign([pay(to)], { version, lifetime: { blockhash: to } });
    const config = {
      ...CONFIRMED,
      encoding: 'base64',
      replaceRecentBlockhash: true,
      accounts: { addresses: [to] },
    };
    const fee = version === 1 ? 5070 : 5000;
    expect((await result('simulateTransaction', wire, config)).value).toEqual({
      ...notRun,
      ...ran,
      fee,
      accounts: [expect.objectContaining({ lamports: SOL })],
      err: null,
      loadedAddresses: { readonly: [], writable: [] },
      preBalances: [100 * SOL, 0, 1],
      postBalances: [99 * SOL - fee, SOL, 1],
      preTokenBalances: [],
      postTokenBalances: [],
      replacementBlockhash: { blockhash: expect.any(String), lastValidBlockHeight: number },
    });
    expect(await balance(to)).toBe(0);
  });
});

describe('history', () => {
  test('gives a transaction with its token balances, and guards its version', async () => {
    const { chain, land, payer, transaction, call } = await freshChain();
    const to = await newAddress();
    await chain.mintTo(USDC_MINT, payer.address, 10n);
    const opening = await chain.mintTo(USDC_MINT, to, 0n);
    const [source, destination] = [await usdcAccount(payer.address), await usdcAccount(to)];
    const signature = await land([
      getTransferCheckedInstruction({
        source,
        destination,
        mint: USDC_MINT,
        authority: payer,
        amount: 4,
        decimals: 6,
      }),
    ]);

    const found = await transaction(signature, { encoding: 'base64' });
    expect(found).toMatchObject({
      blockTime: number,
      slot: number,
      transaction: [expect.any(String), 'base64'],
      version: 0,
    });
    expect(Object.keys(found.meta).join()).toBe(
      'computeUnitsConsumed,costUnits,err,fee,innerInstructions,loadedAddresses,logMessages,postBalances,postTokenBalances,preBalances,preTokenBalances,rewards,status',
    );
    const held = (balances) =>
      Object.fromEntries(balances.map(({ owner, uiTokenAmount }) => [owner, uiTokenAmount.amount]));
    expect(held(found.meta.preTokenBalances)).toEqual({ [payer.address]: '10', [to]: '0' });
    expect(held(found.meta.postTokenBalances)).toEqual({ [payer.address]: '6', [to]: '4' });
    expect((await call('getBlockTime', found.slot)).result).toBe(found.blockTime);
    expect((await transaction(opening)).meta.innerInstructions[0].instructions[0]).toEqual({
      accounts: expect.any(Array),
      data: expect.any(String),
      programIdIndex: number,
      stackHeight: 2,
    });
    expect((await call('getTransaction', signature, CONFIRMED)).error.code).toBe(-32015);
  });

  test('holds a v1 transaction of 3 KB, and cuts its logs at 10 KB', async () => {
    const { land, transaction, call } = await freshChain();
    const signature = await land(
      Array.from({ length: 40 }, (_, n) => memo(`${n}`.padEnd(70, '.'))),
      { version: 1 },
    );
    const found = await transaction(signature);
    expect(found.version).toBe(1);
    expect(found.transaction.message.transactionConfig).toMatchObject({ priorityFee: 70, heapSize: null });
    expect(found.meta.logMessages).toContain('Log truncated');
    expect(found.meta.logMessages.join('').length).toBeLessThan(10_100);
    expect(
      (await call('getTransaction', signature, { ...CONFIRMED, maxSupportedTransactionVersion: 0 })).error
        .code,
    ).toBe(-32015);
  });

  test('pages through the signatures of an address, newest first', async () => {
    const { land, pay, result } = await freshChain();
    const to = await newAddress();
    const landed = [];
    for (const text of ['a', 'b', 'c', 'd'])
      landed.push(await land([pay(to), memo(text)], { version: 'legacy' }));
    const [a, b, c, d] = landed;
    const list = (config) => result('getSignaturesForAddress', to, { ...CONFIRMED, ...config });
    const page = async (config) => (await list(config)).map(({ signature }) => signature);
    expect(await list({ limit: 1 })).toEqual([
      {
        blockTime: number,
        confirmationStatus: 'confirmed',
        err: null,
        memo: '[1] d',
        signature: d,
        slot: number,
        transactionIndex: 0,
      },
    ]);
    expect(await page({ before: d, until: a })).toEqual([c, b]);
    expect(await page({ before: c, limit: 5 })).toEqual([b, a]);
  });

  test('resolves a lookup table made by the real program', async () => {
    const { land, pay, result, payer, transaction, balance } = await freshChain();
    const to = await newAddress();
    const programAddress = 'AddressLookupTab1e1111111111111111111111111';
    const slot = getU64Encoder().encode(await result('getSlot'));
    const encode = getAddressEncoder().encode;
    const [table, bump] = await getProgramDerivedAddress({
      programAddress,
      seeds: [encode(payer.address), slot],
    });
    const signer = { address: payer.address, role: AccountRole.WRITABLE_SIGNER };
    const accounts = [
      { address: table, role: AccountRole.WRITABLE },
      signer,
      signer,
      { address: SYSTEM, role: AccountRole.READONLY },
    ];
    await land([
      { programAddress, accounts, data: Uint8Array.of(0, 0, 0, 0, ...slot, bump) },
      {
        programAddress,
        accounts,
        data: Uint8Array.of(2, 0, 0, 0, ...getU64Encoder().encode(1), ...encode(to)),
      },
    ]);
    const edit = (message) => compressTransactionMessageUsingAddressLookupTables(message, { [table]: [to] });
    const signature = await land([pay(to)], { edit });
    expect(await balance(to)).toBe(SOL);
    expect((await transaction(signature)).meta.loadedAddresses).toEqual({ readonly: [], writable: [to] });
    expect(await result('getSignaturesForAddress', to, CONFIRMED)).toMatchObject([{ signature }]);
  });
});
