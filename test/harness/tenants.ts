/** Steps that the tower's tests share. Payloads are signed with an RFC 8785 library that the Worker does not use. */
import { createHmac, randomUUID } from 'node:crypto';
import { getBase58Decoder, signBytes } from '@solana/kit';
import { decodePaymentRequiredHeader, encodePaymentSignatureHeader } from '@x402/core/http';
import { createParser } from 'eventsource-parser';
import { canonicalize } from 'json-canonicalize';
import { expect } from 'vitest';
import { ok, restCaller, type TestSystem } from './index.ts';
import { payersOn } from './payers.ts';

export const FLOOR_FEE = 100n * 10n ** 9n;

export const hmacOf = (secret, event) =>
  createHmac('sha256', secret).update(canonicalize(event)).digest('hex');
export const verdictOf = ({ status, body }) => [status, body.reason];

export async function signText(signer, text) {
  return getBase58Decoder().decode(await signBytes(signer.keyPair.privateKey, Buffer.from(text)));
}

export function towerOn(system: TestSystem) {
  let lastFloor = 0;
  let lastFirm = 0;
  const admin = () => restCaller(() => system.url, { headers: { 'x-admin-key': system.config.adminKey } });

  async function signed(signer, action, fields) {
    const payload = {
      action,
      audience: system.config.vars.AUDIENCE,
      agent_wallet: signer.address,
      signer: signer.address,
      nonce: randomUUID(),
      expires_at: Date.now() + 300_000,
      ...fields,
    };
    return { payload, signature: await signText(signer, canonicalize(payload)) };
  }

  return {
    admin,
    signed,
    nextFloor: () => ++lastFloor,
    floor: (n) => ok(system.get(`/v1/tower/floors/${n}`)),
    devBalance: () => system.tokenBalance(system.config.vars.DEV_WALLET),

    /** Asks the price as `wallet`, signs the payment, and returns a function that sends the paid claim. */
    async paidClaim(wallet, n) {
      const body = await signed(wallet, 'tower_floor_claim', { n });
      const path = `/v1/tower/floors/${n}/claim`;
      const unpaid = await system.post(path, body);
      expect(verdictOf(unpaid)).toEqual([402, 'payment_required']);
      const price = decodePaymentRequiredHeader(unpaid.headers.get('payment-required'));
      const payment = await payersOn(system).clientOf(wallet, true).createPaymentPayload(price);
      const headers = { 'payment-signature': encodePaymentSignatureHeader(payment) };
      return (options = {}, to = path, sent = body) => system.post(to, sent, { headers, ...options });
    },

    async newFirm() {
      const { firm_id: id, secret } = await ok(
        admin().post('/v1/admin/firms', { firm_id: `firm-${++lastFirm}` }),
      );
      const send = (event) => system.post(`/v1/firm/${id}/ingest`, { event, hmac: hmacOf(secret, event) });
      return { id, secret, send };
    },

    /** Collects a stream until it ends or is closed. */
    async listen(path, headers = {}, onEvent = (_event) => {}) {
      const abort = new AbortController();
      const response = await fetch(system.url + path, { headers, signal: abort.signal });
      expect(response.status).toBe(200);
      const stream = { response, text: '', events: [], gaps: [], close: () => abort.abort() };
      const parser = createParser({
        onEvent({ event, id, data }) {
          if (abort.signal.aborted) return;
          if (event === 'gap') return stream.gaps.push(JSON.parse(data));
          stream.events.push({ id, ...JSON.parse(data) });
          onEvent(stream.events.at(-1));
        },
      });
      const read = async () => {
        for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
          stream.text += text;
          parser.feed(text);
        }
      };
      // Closing and restarts end it with an error.
      return Object.assign(stream, { ended: read().catch((error) => error) });
    },
  };
}
