import { agentByKeyHash } from '../../durable-objects/money/custody/find-agent.ts';
import type { Agent } from '../../durable-objects/money/custody/wallets.ts';
import { randomId, sha256Hex, utf8 } from '../../schema/encoding.ts';
import { Refusal } from '../../schema/errors.ts';
import type { Auth, Incoming } from './operation.ts';

/** Only the hash is stored. The key has 256 random bits, so a slow hash would add nothing. */
export async function newApiKey(): Promise<{ apiKey: string; apiKeyHash: string }> {
  const apiKey = `lb_${randomId(32)}`;
  return { apiKey, apiKeyHash: await sha256Hex(apiKey) };
}

async function requireAdmin({ adminKey, broker }: Incoming): Promise<void> {
  const { ADMIN_KEY } = broker.settings;
  if (!ADMIN_KEY)
    throw new Refusal('unauthorized', 'The admin routes are closed, because ADMIN_KEY is not set.');
  const [given, wanted] = await Promise.all([sha256Hex(adminKey ?? ''), sha256Hex(ADMIN_KEY)]);
  if (!crypto.subtle.timingSafeEqual(utf8(given), utf8(wanted)))
    throw new Refusal('unauthorized', 'Send the admin key as X-Admin-Key.');
}

/** Reads D1 on every call, so that a rotated key stops at once. A wrong key is refused even where none is needed. */
export async function authenticate(auth: Auth, incoming: Incoming): Promise<Agent | undefined> {
  if (auth === 'admin') await requireAdmin(incoming);
  const { apiKey, broker } = incoming;
  if (auth === 'none' || auth === 'admin' || (auth === 'optional' && !apiKey)) return undefined;
  const agent = apiKey && (await agentByKeyHash(broker, await sha256Hex(apiKey)));
  if (!agent) throw new Refusal('unauthorized');
  return agent;
}
