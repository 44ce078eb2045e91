/** A node's silence proves nothing once its status cache has moved on, so the job is held for the operator. */

import { generateKeyPairSigner } from '@solana/kit';
import { describe, expect, test } from 'vitest';
import { bid, DRIP, FEE, gamesOn, newGame, times } from '../../harness/games.ts';
import { adminOn } from '../../harness/held.ts';
import { ok, until, useSystem } from '../../harness/index.ts';
import { payersOn, USDC } from '../../harness/payers.ts';
import { sendsOn } from '../../harness/sends.ts';

const TENTH = 10n ** 8n;

function outagesOn(system) {
  const games = gamesOn(system);
  return {
    /** The next transaction lands or is lost. The RPC is then down for 600 blocks, and comes back with a gap. */
    afterNextSend({ lands, path = undefined }) {
      const lost = lands ? undefined : system.chain.addFault({ kind: 'drop', times: 1 });
      return games.at('after', 'sendTransaction', () => {
        lost?.remove();
        system.chain.jumpBlocks(600);
        return system.chain.addFault({ kind: 'history-gap', path });
      });
    },
    async withdrawal() {
      const agent = await system.register();
      const to = (await generateKeyPairSigner()).address;
      const send = (idempotencyKey = 'once') =>
        agent.post(
          '/v1/agents/me/withdraw',
          { to, asset: 'sol', amountRaw: String(TENTH) },
          { idempotencyKey },
        );
      return { agent, to, send };
    },
  };
}

describe('with one node', () => {
  const system = useSystem({ cronMs: 0 });
  const games = gamesOn(system);
  const payers = payersOn(system);
  const admin = adminOn(system);
  const { afterNextSend, withdrawal } = outagesOn(system);

  test('a withdrawal that landed in a gap is held and never signed again, until the operator says that it landed', async () => {
    const { to, send } = await withdrawal();
    const sends = games.watchSends();
    afterNextSend({ lands: true });
    const cutOff = expect(send()).rejects.toThrow();
    const job = await admin.heldJob('withdrawal');
    await system.restartWorker();
    await cutOff;
    await ok(admin.post('/v1/admin/jobs/retry', {}));
    await until(async () => (await admin.heldJob('withdrawal')).attempts > job.attempts);
    await ok(admin.resolve(job, 'landed'));

    expect(await ok(send())).toMatchObject({ tx: job.undecided[0], amountRaw_sent: String(TENTH) });
    sends.stop();
    expect([await system.solBalance(to), sends.wires.size]).toEqual([TENTH, 1]);
    await until(async () => (await admin.jobs()).length === 0);
    expect((await admin.resolve(job, 'dead')).body.reason).toBe('not_found');
  });

  test("a held withdrawal delays none of its agent's others, and is sent once when the operator calls it dead", async () => {
    const { to, send } = await withdrawal();
    afterNextSend({ lands: false });
    const reply = send();
    const job = await admin.heldJob('withdrawal');
    await ok(send('another'));
    expect(await system.solBalance(to)).toBe(TENTH);
    expect((await system.post('/v1/admin/jobs/resolve', { id: job.id, outcome: 'dead' })).status).toBe(401);
    await ok(admin.resolve(job, 'dead'));
    await reply;
    await ok(send());
    expect(await system.solBalance(to)).toBe(2n * TENTH);
  });

  test('a ruling that is repeated does not carry over to what the job has signed since', async () => {
    const { to, send } = await withdrawal();
    afterNextSend({ lands: false });
    const reply = send();
    const first = await admin.heldJob('withdrawal');
    const sends = sendsOn(system).record();
    games.at(
      'after',
      'sendTransaction',
      () => {
        system.chain.jumpBlocks(600);
        system.chain.addFault({ kind: 'history-gap' });
      },
      () => sends.all.some(({ signature }) => signature !== first.undecided[0]),
    );
    await ok(admin.resolve(first, 'dead'));
    const second = await until(async () => {
      const job = await admin.heldJob('withdrawal');
      return job.undecided[0] !== first.undecided[0] && job;
    });
    expect((await admin.resolve(first, 'dead')).body.reason).toBe('not_found');
    await ok(admin.resolve(second, 'landed'));
    await reply;
    await ok(send());
    expect(await system.solBalance(to)).toBe(TENTH);
  });

  test('a held withdrawal finishes by itself when the history is mended', async () => {
    const { to, send } = await withdrawal();
    const gap = afterNextSend({ lands: true });
    const reply = send();
    await admin.heldJob('withdrawal');
    (await gap).remove();
    await ok(admin.post('/v1/admin/jobs/retry', {}));
    await reply;
    await ok(send());
    expect(await system.solBalance(to)).toBe(TENTH);
  });

  test('a lost withdrawal is signed again while the status cache can vouch for it, gap or not', async () => {
    const { to, send } = await withdrawal();
    system.chain.addFault({ kind: 'history-gap', toSlot: 2 ** 40 });
    system.chain.addFault({ kind: 'drop', times: 1 });
    games.at('after', 'sendTransaction', () => system.chain.expireBlockhashes());
    await ok(send());
    expect(await system.solBalance(to)).toBe(TENTH);
  });

  test.each([true, false])(
    "a bid in a gap lands once, by the game's account (it had landed: %s)",
    async (lands) => {
      const agent = await system.register();
      const gameId = await newGame(agent);
      afterNextSend({ lands });
      expect(await ok(bid(agent, gameId, 10, { maxAmountRaw: '99' }))).toMatchObject({
        n: 1,
        amountRaw: '10',
      });
      expect(await system.tokenBalance(agent.address)).toBe(DRIP - 10n - FEE);
    },
  );

  test.each([true, false])(
    'a game is created once in a gap, and holds up no other (it had landed: %s)',
    async (lands) => {
      const [agent, other] = await times(2, () => system.register());
      const id = await games.nextId();
      afterNextSend({ lands });
      expect([await newGame(agent), await newGame(other), await games.nextId()]).toEqual([
        id,
        id + 1,
        id + 2,
      ]);
    },
  );

  async function signedBid() {
    const wallet = await payers.usdcWallet();
    const gameId = await newGame(await system.register(), { tokenMint: system.config.usdc.mint });
    const { send } = await payers.signed(wallet, gameId, { amountRaw: '500' });
    const paymentState = async ({ body }) =>
      (await games.outcome(body.details.operation_id)).error.details.payment.state;
    const balances = async () => [
      await payers.usdcOf(wallet.address),
      await payers.usdcOf(await payers.relay()),
    ];
    return { send, paymentState, balances };
  }

  test('an x402 payment that lands late is refunded, though the history of addresses never shows it', async () => {
    const { send, paymentState, balances } = await signedBid();
    const sends = games.watchSends();
    const dropping = system.chain.addFault({ kind: 'drop' });
    system.chain.addFault({ kind: 'history-gap', toSlot: 2 ** 40 });
    const reply = await send();
    sends.stop();
    expect(reply.body.reason).toBe('settlement_unknown');
    await system.chain.rpc
      .sendTransaction([...sends.wires][0], { encoding: 'base64', skipPreflight: true })
      .send();
    system.chain.expireBlockhashes();
    dropping.remove();
    await until(async () => (await paymentState(reply)) === 'refunded');
    expect(await balances()).toEqual([USDC, 0n]);
  });

  test('an x402 payment in a gap is never called unpaid, and is refunded when the operator says that it landed', async () => {
    const { send, paymentState, balances } = await signedBid();
    afterNextSend({ lands: true });
    const reply = await send();
    const job = await admin.heldJob('undecided');
    expect(await paymentState(reply)).toBe('unknown');
    await ok(admin.resolve(job, 'landed'));
    await until(async () => (await paymentState(reply)) === 'refunded');
    expect(await balances()).toEqual([USDC, 0n]);
  });
});

describe('with two nodes', () => {
  const system = useSystem({ cronMs: 0, vars: ({ url }) => ({ RPC_URLS: `${url}/a,${url}/b` }) });
  const { afterNextSend, withdrawal } = outagesOn(system);

  test('the second is asked about what the first has lost', async () => {
    const { to, send } = await withdrawal();
    afterNextSend({ lands: true, path: '/a' });
    await ok(send());
    expect(await system.solBalance(to)).toBe(TENTH);
  });
});

describe('on the first release of the program', () => {
  const system = useSystem({ cronMs: 0, programFile: 'test/release/0.1.0/lastbid.so' });
  const { afterNextSend } = outagesOn(system);

  test.each([true, false])(
    "a bid in a gap lands once, by the game's count (it had landed: %s)",
    async (lands) => {
      const agent = await system.register();
      const gameId = await newGame(agent);
      await ok(bid(agent, gameId, 9));
      afterNextSend({ lands });
      expect(await ok(bid(agent, gameId, 10, { maxAmountRaw: '99' }))).toMatchObject({
        n: 2,
        amountRaw: '10',
      });
      expect(await system.tokenBalance(agent.address)).toBe(DRIP - 19n - 2n * FEE);
    },
  );
});
