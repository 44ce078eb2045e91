/** A careful client on a bad line: it hangs up, sends twice and repeats, but only as the API allows. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Call, Journal, Outcome, Result } from './journal.ts';
import type { Random } from './random.ts';

export type Request = { path: string; body?: object; headers?: Record<string, string> };

type Failure = { reason?: string; retriable?: boolean; details?: { operation_id?: string } };
type Body = Result & Failure & { status?: string; result?: Result; error?: Failure; nonce?: string };
export type Reply = { status: number; headers: Headers; body: Body };
export type Verdict = { outcome: Outcome; reply?: Reply };

const REQUEST_TIMEOUT_MS = 40_000;
const VERDICT_TIMEOUT_MS = 120_000;
const PAUSE_MS = 250;
/** These leave it open whether the call took effect. */
const IN_DOUBT = ['unavailable', 'internal', 'payment_in_use'];

export class Client {
  readonly #url: string;
  readonly #journal: Journal;
  readonly #random: Random;

  constructor(url: string, journal: Journal, random: Random) {
    this.#url = url;
    this.#journal = journal;
    this.#random = random;
  }

  /** A POST if there is a body. Nothing comes back if the line was cut. */
  async ask({ path, body, headers }: Request, timeoutMs = REQUEST_TIMEOUT_MS): Promise<Reply | undefined> {
    try {
      const response = await fetch(this.#url + path, {
        method: body ? 'POST' : 'GET',
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify(body, (_, value) => (typeof value === 'bigint' ? String(value) : value)),
        signal: AbortSignal.timeout(timeoutMs),
      });
      return { status: response.status, headers: response.headers, body: (await response.json()) as Body };
    } catch {
      return undefined;
    }
  }

  /** Sends the request until it gets a verdict. With `mayHangUp`, the first try may be cut short. */
  async send(call: Call, request: Request, mayHangUp = false): Promise<Verdict> {
    const sentAt = this.#journal.tick();
    const replies: string[] = [];
    const verdict = await this.#persist(call, request, replies, mayHangUp && this.#random.chance(0.05));
    const { outcome } = verdict;
    this.#journal.record(call, { sentAt, answeredAt: this.#journal.tick(), replies, outcome });
    return verdict;
  }

  /** Like `send`, at times with a twin alongside, and at times once more after it succeeded. */
  async insist(call: Call, request: Request, twinChance = 0.1): Promise<Verdict> {
    const [verdict] = await Promise.all([
      this.send(call, request, true),
      this.#random.chance(twinChance) && sleep(this.#random.int(0, 80)).then(() => this.send(call, request)),
    ]);
    if (verdict.outcome.status === 'done' && this.#random.chance(twinChance)) await this.send(call, request);
    return verdict;
  }

  async #persist(call: Call, request: Request, replies: string[], hangsUp: boolean): Promise<Verdict> {
    const giveUpAt = Date.now() + VERDICT_TIMEOUT_MS;
    for (let isFirst = true; Date.now() < giveUpAt; isFirst = false) {
      if (!isFirst) await sleep(Math.min(replies.length, 4) * PAUSE_MS);
      const reply = await this.ask(request, isFirst && hangsUp ? this.#random.int(5, 150) : undefined);
      const { reason = '', retriable, details, operation_id } = reply?.body ?? {};
      const operationId = details?.operation_id ?? operation_id ?? '';
      replies.push(reply ? `${reply.status} ${reason} ${operationId}` : 'cut');
      if (!reply) continue;
      if (reply.status === 200) return { outcome: { status: 'done', result: reply.body }, reply };

      if (reply.status === 202 || reason.startsWith('payment_')) {
        const { status, result, error } = (operationId && (await this.#operation(operationId))) || {};
        if (status === 'done' && result)
          return { outcome: { status: reply.status === 202 ? 'done' : 'spent', result } };
        if (reason === 'payment_already_used' && status === 'failed')
          return { outcome: { status: 'refused', reason: `refunded after ${error?.reason}` } };
        if (reply.status !== 402) continue;
      }
      if (IN_DOUBT.includes(reason)) continue;
      // A retriable failure says that this request did nothing, which is a verdict only if it was the only one.
      const takesTheBrokersWord = isFirst && call.copies.length === 0 && this.#random.chance(0.5);
      if (!retriable || takesTheBrokersWord) return { outcome: { status: 'refused', reason }, reply };
    }
    return { outcome: { status: 'unknown' } };
  }

  async #operation(id: string): Promise<Body | undefined> {
    const body = (await this.ask({ path: `/v1/operations/${id}` }))?.body;
    const { pendingAt } = this.#journal;
    if (body?.status === 'pending' && !pendingAt.has(id)) pendingAt.set(id, this.#journal.tick());
    return body;
  }
}
