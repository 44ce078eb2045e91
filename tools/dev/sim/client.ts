/** A careful client on a bad line: it hangs up, sends twice and repeats, but only as the API allows. */
import { setTimeout as sleep } from 'node:timers/promises';
import { REASONS, type Reason } from '../../../schema/errors.ts';
import type { Call, Copy, Journal, Outcome, Result } from './journal.ts';
import type { Random } from './random.ts';

/** With `tool`, the body is that tool's arguments and `path` is an MCP endpoint. */
export type Request = { path: string; tool?: string; body?: object; headers?: Record<string, string> };

type Failure = { reason?: string; retriable?: boolean; details?: { operation_id?: string } };
type Body = Result & Failure & { status?: string; result?: Result; error?: Failure; nonce?: string };
export type Reply = { status: number; headers: Headers; body: Body };
export type Verdict = { outcome: Outcome; reply?: Reply };

type Tries = Pick<Copy, 'lastSentAt' | 'replies'>;

const REQUEST_TIMEOUT_MS = 40_000;
const VERDICT_TIMEOUT_MS = 120_000;
const PAUSE_MS = 250;
/** These leave it open whether the call took effect. */
const IN_DOUBT = ['unavailable', 'internal', 'payment_in_use'];

type ToolReply = { result?: { content: { text: string }[]; isError?: boolean }; error?: { data: Body } };

/** A tool's result, as REST would have put it. */
function fromTool({ result, error }: ToolReply): Pick<Reply, 'status' | 'body'> {
  const body: Body = error?.data ?? JSON.parse(result?.content[0]?.text ?? '');
  if (body.status === 'pending') return { status: 202, body };
  return { status: error || result?.isError ? REASONS[body.reason as Reason].status : 200, body };
}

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
  async ask(request: Request, timeoutMs = REQUEST_TIMEOUT_MS): Promise<Reply | undefined> {
    const { path, tool, headers } = request;
    const params = { name: tool, arguments: request.body };
    const body = tool ? { jsonrpc: '2.0', id: 1, method: 'tools/call', params } : request.body;
    try {
      const response = await fetch(this.#url + path, {
        method: body ? 'POST' : 'GET',
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify(body, (_, value) => (typeof value === 'bigint' ? String(value) : value)),
        signal: AbortSignal.timeout(timeoutMs),
      });
      const json = await response.json();
      const reply = tool ? fromTool(json as ToolReply) : { status: response.status, body: json as Body };
      return { ...reply, headers: response.headers };
    } catch {
      return undefined;
    }
  }

  /** The body of a 200, for a call that is harmless twice and has no place in the journal. */
  async read<Shape>(request: Request): Promise<Shape | undefined> {
    const reply = await this.ask(request);
    return reply?.status === 200 ? (reply.body as Shape) : undefined;
  }

  /** Sends the request until it gets a verdict. With `mayHangUp`, the first try may be cut short. */
  async send(call: Call, request: Request, mayHangUp = false): Promise<Verdict> {
    const sentAt = this.#journal.tick();
    const tries: Tries = { lastSentAt: sentAt, replies: [] };
    const verdict = await this.#persist(call, request, tries, mayHangUp && this.#random.chance(0.05));
    const { outcome } = verdict;
    this.#journal.record(call, { sentAt, answeredAt: this.#journal.tick(), ...tries, outcome });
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

  async #persist(call: Call, request: Request, tries: Tries, hangsUp: boolean): Promise<Verdict> {
    const { replies } = tries;
    const giveUpAt = Date.now() + VERDICT_TIMEOUT_MS;
    for (let isFirst = true; Date.now() < giveUpAt; isFirst = false) {
      if (!isFirst) await sleep(Math.min(replies.length, 4) * PAUSE_MS);
      tries.lastSentAt = this.#journal.tick();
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
