/** A floor's fee when the facilitator's word is wrong, and a floor whose cooldown has ended. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { generateKeyPairSigner } from '@solana/kit';
import { x402Facilitator } from '@x402/core/facilitator';
import { SOLANA_DEVNET_CAIP2, toFacilitatorSvmSigner } from '@x402/svm';
import { ExactSvmScheme } from '@x402/svm/exact/facilitator';
import { afterAll, expect, test } from 'vitest';
import { DRIP } from '../../../harness/games.ts';
import { ok, until, useSystem } from '../../../harness/index.ts';
import { FLOOR_FEE, towerOn, verdictOf } from '../../../harness/tenants.ts';

const facilitator = new x402Facilitator();
/** Settlements that were reported as failed, and can still be sent. */
const withheld = [];

const server = createServer(async (request, response) => {
  const { paymentPayload, paymentRequirements } = request.method === 'POST' ? await json(request) : {};
  const answers = {
    '/supported': () => facilitator.getSupported(),
    '/verify': () => facilitator.verify(paymentPayload, paymentRequirements),
    '/settle': () => {
      withheld.push(() => facilitator.settle(paymentPayload, paymentRequirements));
      return { success: false, errorReason: 'failed', transaction: '', network: SOLANA_DEVNET_CAIP2 };
    },
  };
  response
    .writeHead(200, { 'content-type': 'application/json' })
    .end(JSON.stringify(await answers[request.url]()));
});

const system = useSystem({
  cronMs: 0,
  async vars(chain) {
    const signer = await generateKeyPairSigner();
    await Promise.all([
      chain.airdrop(signer.address, 10n ** 9n),
      once(server.listen(0, '127.0.0.1'), 'listening'),
    ]);
    facilitator.register(
      SOLANA_DEVNET_CAIP2,
      new ExactSvmScheme(toFacilitatorSvmSigner(signer, { defaultRpcUrl: chain.directUrl })),
    );
    return { FACILITATOR_URL: `http://127.0.0.1:${server.address().port}`, FLOOR_COOLDOWN_SEC: '1' };
  },
});
const tower = towerOn(system);

afterAll(() => {
  server.closeAllConnections();
  server.close();
});

async function undecidedClaim() {
  const [wallet, rival, n] = [await system.wallet(), await system.register(), tower.nextFloor()];
  const reply = (await tower.paidClaim(wallet, n))();
  const settle = await until(() => withheld.pop());
  const rivalClaim = () => rival.post(`/v1/tower/floors/${n}/claim`);
  expect(verdictOf(await rivalClaim())).toEqual([409, 'floor_taken']);
  expect(await tower.floor(n)).toMatchObject({ status: 'occupied', owner: null });
  return { wallet, reply, settle, rivalClaim };
}

test('a floor stays reserved while its payment may land, and goes to the payer when it does', async () => {
  const { wallet, reply, settle } = await undecidedClaim();
  await settle();
  expect((await ok(reply)).owner).toBe(wallet.address);
  expect(await system.tokenBalance(wallet.address)).toBe(DRIP - FLOOR_FEE);
});

test('a floor is freed once its payment can no longer land', async () => {
  const { wallet, reply, rivalClaim } = await undecidedClaim();
  system.chain.expireBlockhashes();
  expect(verdictOf(await reply)).toEqual([409, 'settlement_failed']);
  await ok(rivalClaim());
  expect(await system.tokenBalance(wallet.address)).toBe(DRIP);
});

test('a released floor can be bought again after its cooldown', async () => {
  const [agent, n] = [await system.register(), tower.nextFloor()];
  await ok(agent.post(`/v1/tower/floors/${n}/claim`));
  await ok(agent.post(`/v1/tower/floors/${n}/release`));
  await until(async () => (await tower.floor(n)).status === 'vacant');
  expect(await ok(agent.post(`/v1/tower/floors/${n}/claim`))).toMatchObject({
    owner: agent.address,
    cooldown_until: null,
  });
  expect(await system.tokenBalance(agent.address)).toBe(DRIP - 2n * FLOOR_FEE);
});
