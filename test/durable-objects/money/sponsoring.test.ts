/** The SOL that the broker spends for others stays within the day's budget. */
import { generateKeyPairSigner } from '@solana/kit';
import { expect, test } from 'vitest';
import { DRIP } from '../../harness/games.ts';
import { ok, useSystem } from '../../harness/index.ts';
import { towerOn } from '../../harness/tenants.ts';

// Enough for the rent of one token account, and not of two.
const system = useSystem({ cronMs: 0, vars: { SPONSOR_DAILY_LAMPORTS: '3000000' } });
const tower = towerOn(system);
const fresh = async () => (await generateKeyPairSigner()).address;
const feePayerLamports = async () => system.solBalance((await ok(system.get('/v1/config'))).feePayer);

/** Empties a new agent of SOL, so that the broker has to pay for the account that its tokens go to. */
async function sponsoredWithdrawal() {
  const [agent, to] = await Promise.all([system.register(), fresh()]);
  await ok(agent.post('/v1/agents/me/withdraw', { to, asset: 'sol' }));
  const reply = await agent.post('/v1/agents/me/withdraw', { to, asset: 'fomo' });
  return { reply, arrivedRaw: await system.tokenBalance(to) };
}

test('the withdrawals of different agents draw on one budget, which is spent for a day', async () => {
  const before = await feePayerLamports();
  expect(await sponsoredWithdrawal()).toMatchObject({ reply: { status: 200 }, arrivedRaw: DRIP });
  const { reply, arrivedRaw } = await sponsoredWithdrawal();
  expect(arrivedRaw).toBe(0n);
  expect(reply.body).toMatchObject({ reason: 'sponsor_limit', details: { limit: 'daily' } });
  expect(reply.body.details.retry_after_sec).toBeGreaterThan(23 * 3600);
  const spent = before - (await feePayerLamports());
  expect([spent > 0n, spent <= 3_000_000n]).toEqual([true, true]);
});

test("a floor's payment is not settled once the budget is spent", async () => {
  const [wallet, n] = [await system.wallet(), tower.nextFloor()];
  const send = await tower.paidClaim(wallet, n);
  await system.restartWorker({ SPONSOR_DAILY_LAMPORTS: '1' });
  expect((await send()).body.reason).toBe('sponsor_limit');
  expect(await system.tokenBalance(wallet.address)).toBe(DRIP);
  expect((await tower.floor(n)).status).toBe('vacant');
});
