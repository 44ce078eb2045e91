import {
  createNoopSigner,
  generateKeyPairSigner,
  getAddressEncoder,
  isSignerRole,
  isWritableRole,
} from '@solana/kit';
import { getSetComputeUnitPriceInstruction } from '@solana-program/compute-budget';
import { getTransferSolInstruction } from '@solana-program/system';
import { getApproveInstruction, getTransferCheckedInstruction } from '@solana-program/token-2022';
import { beforeAll, expect, test } from 'vitest';
import { ok, useSystem } from '../../harness/index.ts';
import { useStandIn } from '../../harness/stand-in.ts';

const API_KEY = 'jupiter-api-key-value';
const SWAP_LAMPORTS = 1_000_000n;
const OUT_RAW = 5_000_000_000n;
const DRIP_LAMPORTS = 2_400_000n;

let pool;
let faucet;
let lookupTable;

const inApiForm = ({ programAddress, accounts = [], data }) => ({
  programId: programAddress,
  accounts: accounts.map(({ address, role }) => ({
    pubkey: address,
    isSigner: isSignerRole(role),
    isWritable: isWritableRole(role),
  })),
  data: Buffer.from(data).toString('base64'),
});

/** Jupiter's /build. The local chain has no exchange, so the route is a pool that lets the taker draw on it. */
const jupiter = useStandIn(async ({ url, headers }) => {
  if (headers['x-api-key'] !== API_KEY) return { status: 401, body: { code: 401, message: 'Unauthorized' } };
  const { inputMint, outputMint, amount, taker, destinationTokenAccount } = Object.fromEntries(
    url.searchParams,
  );
  if (url.pathname !== '/swap/v2/build' || inputMint !== 'So11111111111111111111111111111111111111112')
    return { status: 400, body: { error: 'No routes found' } };
  const signer = createNoopSigner(taker);
  const source = await system.tokenAccount(pool.address);
  const draw = { source, mint: outputMint, destination: destinationTokenAccount, authority: signer };
  const body = {
    inputMint,
    outputMint,
    inAmount: amount,
    outAmount: String(OUT_RAW),
    otherAmountThreshold: String((OUT_RAW * 995n) / 1000n),
    swapMode: 'ExactIn',
    slippageBps: 50,
    routePlan: [],
    computeBudgetInstructions: [inApiForm(getSetComputeUnitPriceInstruction({ microLamports: 10n ** 9n }))],
    setupInstructions: [
      inApiForm(
        getTransferSolInstruction({ source: signer, destination: pool.address, amount: BigInt(amount) }),
      ),
    ],
    swapInstruction: inApiForm(getTransferCheckedInstruction({ ...draw, amount: OUT_RAW, decimals: 9 })),
    cleanupInstruction: null,
    otherInstructions: [],
    tipInstruction: null,
    addressesByLookupTableAddress: { [lookupTable]: [pool.address, source] },
  };
  return { body };
});

const system = useSystem({
  vars: () => ({
    FAUCET_SOURCE: 'jupiter',
    JUPITER_URL: jupiter.url,
    JUPITER_API_KEY: API_KEY,
    JUPITER_TIMEOUT_MS: '2000',
    DRIP_LAMPORTS: String(DRIP_LAMPORTS),
    DRIP_COOLDOWN_SEC: '0',
  }),
});

beforeAll(async () => {
  pool = await system.wallet();
  faucet = (await ok(system.get('/v1/config'))).faucetWallet;
  const source = await system.tokenAccount(pool.address);
  await system.send(
    getApproveInstruction({ source, delegate: faucet, owner: pool, amount: 2n ** 60n }),
    pool,
  );
  // An active table: its type, no slot of deactivation, and all its addresses there since slot 0.
  const header = Buffer.alloc(56);
  header.writeUInt32LE(1);
  header.fill(0xff, 4, 12);
  header[20] = 2;
  lookupTable = (await generateKeyPairSigner()).address;
  system.chain.setAccount(lookupTable, {
    owner: 'AddressLookupTab1e1111111111111111111111111',
    lamports: 10n ** 9n,
    executable: false,
    data: Uint8Array.from(Buffer.concat([header, ...[pool.address, source].map(getAddressEncoder().encode)])),
  });
});

const altered = (change) => async (serve) => {
  const { body } = await serve();
  return { body: { ...body, ...change(body) } };
};

test("a drip swaps the faucet's SOL into the agent's account, in one transaction through a lookup table", async () => {
  const [stock, poolLamports] = [await system.tokenBalance(faucet), await system.solBalance(pool.address)];
  const agent = await system.register();
  expect(agent.registration.faucet.status).toBe('sent');
  expect(await system.tokenBalance(agent.address)).toBe(OUT_RAW);
  expect(await system.solBalance(agent.address)).toBe(DRIP_LAMPORTS);
  expect(await system.solBalance(pool.address)).toBe(poolLamports + SWAP_LAMPORTS);
  expect(await system.tokenBalance(faucet)).toBe(stock);
  const { meta } = await system.chain.rpc
    .getTransaction(agent.registration.faucet.token_tx, {
      commitment: 'confirmed',
      encoding: 'base64',
      maxSupportedTransactionVersion: 1,
    })
    .send();
  expect(meta.loadedAddresses.writable).toContain(pool.address);
  expect(meta.fee).toBeLessThan(100_000n);
});

test('a 429 and a time-out are retried, and the drip reports what arrived', async () => {
  const agent = await system.register();
  jupiter.troubles.push(
    () => ({ status: 429, headers: { 'retry-after': '1' } }),
    () => 'hang',
    altered(() => ({ addressesByLookupTableAddress: null })),
  );
  const drip = await (await system.mcp(agent.key)).call('topup');
  expect(drip).toMatchObject({ fomo_raw_sent: String(OUT_RAW), sol_lamports_sent: String(DRIP_LAMPORTS) });
  expect(await system.tokenBalance(agent.address)).toBe(2n * OUT_RAW);
});

test.each([
  ['has no route', () => ({ status: 400, body: { error: 'No routes found' } })],
  ['refuses the key', () => ({ status: 401, body: { message: `Bad key ${API_KEY}` } })],
  ['asks for a long wait', () => ({ status: 429, headers: { 'retry-after': '60' } })],
  ['redirects', () => ({ status: 302, headers: { location: `${jupiter.url}/elsewhere` } })],
  ['quotes another amount', altered(() => ({ inAmount: '999000000000' }))],
  ['quotes another mint', altered(() => ({ outputMint: system.config.usdc.mint }))],
  ['promises no tokens', altered(() => ({ otherAmountThreshold: '0' }))],
  [
    'asks for another signer',
    altered(() => ({
      otherInstructions: [
        inApiForm(getTransferSolInstruction({ source: pool, destination: faucet, amount: 1n })),
      ],
    })),
  ],
  [
    'gives a swap that the chain refuses',
    altered(({ swapInstruction }) => ({ swapInstruction: { ...swapInstruction, data: btoa('\xfe') } })),
  ],
])('when Jupiter %s, the faucet is dry and the drip is not used up', async (_, trouble) => {
  const agent = await system.register();
  const mcp = await system.mcp(agent.key);
  const faucetLamports = await system.solBalance(faucet);
  jupiter.received.length = 0;
  jupiter.troubles.push(trouble);
  const failure = await mcp.fail('topup');
  expect(failure).toMatchObject({ error: 'topup_failed', reason: 'faucet_dry', retriable: true });
  expect(jupiter.received).toHaveLength(1);
  expect(await system.solBalance(faucet)).toBe(faucetLamports);
  expect((await mcp.call('get_me')).faucet.drips_used).toBe(1);
  expect(JSON.stringify([failure, system.logs()])).not.toContain(API_KEY);
});
