/** Stock x402 clients, and payments made by hand for what they would never send. */
import * as kit from '@solana/kit';
import {
  getSetComputeUnitLimitInstruction,
  getSetComputeUnitPriceInstruction,
} from '@solana-program/compute-budget';
import { x402Client } from '@x402/core/client';
import { decodePaymentRequiredHeader, encodePaymentSignatureHeader } from '@x402/core/http';
import { wrapFetchWithPayment } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';
import { transfer } from '../../program/chain/tokens.ts';
import { memo } from '../../program/chain/transactions.ts';
import { ok, type TestSystem } from './index.ts';

export const USDC_FEE = 1000n;
export const USDC = 1_000_000n;

export function payersOn(system: TestSystem) {
  /** With default settings a client pays only in stablecoins that it knows. */
  function clientOf(signer, anyAsset = false) {
    const client = new ExactSvmScheme(signer, { rpcUrl: system.chain.directUrl });
    return x402Client.fromConfig({
      schemes: [{ network: 'solana:*', client }],
      ...(anyAsset && { spendControls: { allowedAssets: true } }),
    });
  }

  async function priceOf(gameId, body, key?) {
    const { status, headers, text } = await system.post(`/v1/games/${gameId}/bid`, body, { key });
    if (status !== 402) throw new Error(`Expected a price, got ${status}: ${text}`);
    return decodePaymentRequiredHeader(headers.get('payment-required'));
  }

  return {
    clientOf,
    priceOf,
    /** One USDC and no SOL. */
    usdcWallet: () => system.wallet({ lamports: 0n, houseRaw: 0n, usdcRaw: USDC }),
    usdcOf: (address) => system.tokenBalance(address, system.config.usdc.mint),
    relay: async () => (await ok(system.get('/v1/config'))).relayWallet,

    async stockBid(client, gameId, body, headers = {}, send = fetch) {
      const response = await wrapFetchWithPayment(send, client)(`${system.url}/v1/games/${gameId}/bid`, {
        method: 'POST',
        headers,
        body: JSON.stringify(body),
      });
      return { status: response.status, headers: response.headers, body: await response.json(), response };
    },

    /** The header that a stock client would send, and a function that sends it. */
    async signed(signer, gameId, body, key?) {
      const header = encodePaymentSignatureHeader(
        await clientOf(signer, true).createPaymentPayload(await priceOf(gameId, body, key)),
      );
      const send = (to = gameId, sent = body, options = {}) =>
        system.post(`/v1/games/${to}/bid`, sent, {
          key,
          headers: { 'payment-signature': header },
          ...options,
        });
      return { header, send };
    },

    async byHand(
      signer,
      accepted,
      {
        token = system.config.usdc,
        to = accepted.payTo,
        amountRaw = BigInt(accepted.amount),
        from = signer,
        source = undefined,
        extra = [],
        microLamports = 1,
      } = {},
    ) {
      const { value: lifetime } = await system.chain.rpc
        .getLatestBlockhash({ commitment: 'confirmed' })
        .send();
      const [payment] = (await transfer(token, from, to, amountRaw)).instructions;
      const instructions = [
        getSetComputeUnitLimitInstruction({ units: 60_000 }),
        getSetComputeUnitPriceInstruction({ microLamports }),
        {
          ...payment,
          accounts: payment.accounts.with(0, {
            ...payment.accounts[0],
            address: source ?? payment.accounts[0].address,
          }),
        },
        memo(String(Math.random())),
        ...extra,
      ];
      const message = kit.pipe(
        kit.createTransactionMessage({ version: 0 }),
        (draft) => kit.setTransactionMessageFeePayer(accepted.extra.feePayer, draft),
        (draft) => kit.setTransactionMessageLifetimeUsingBlockhash(lifetime, draft),
        (draft) => kit.appendTransactionMessageInstructions(instructions, draft),
      );
      const transaction = kit.getBase64EncodedWireTransaction(
        await kit.partiallySignTransactionMessageWithSigners(message),
      );
      return {
        'payment-signature': encodePaymentSignatureHeader({
          x402Version: 2,
          accepted,
          payload: { transaction },
        }),
      };
    },
  };
}
