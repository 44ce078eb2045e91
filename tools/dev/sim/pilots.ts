/** Agents that leave their bidding to autopilot, and read its log to learn what it did. */
import type { Decision } from '../../../schema/tower.ts';
import type { Agent } from './cast.ts';
import type { World } from './world.ts';

export const PILOT_MAX_BID_RAW = 400_000_000n;

async function configure({ client }: World, pilot: Agent, version: number, config: object): Promise<void> {
  const body = { payload: { expected_version: version, config } };
  const reply = await client.ask({
    path: `/v1/agents/${pilot.address}/config`,
    body,
    headers: pilot.headers,
  });
  if (reply?.status !== 200) throw new Error(`A config was refused: ${JSON.stringify(reply?.body)}`);
}

export async function startPilots(world: World): Promise<void> {
  for (const [index, pilot] of world.cast.pilots.entries()) {
    const path = `/v1/tower/floors/${index + 1}/claim`;
    const reply = await world.client.ask({ path, body: {}, headers: pilot.headers });
    if (reply?.status !== 200) throw new Error(`A floor was refused: ${JSON.stringify(reply?.body)}`);
    await configure(world, pilot, 0, {
      strategy: index % 2 === 0 ? 'accumulator' : 'sniper',
      max_bid_raw: PILOT_MAX_BID_RAW,
      cooldown_sec: 1,
      aggression_bps: 100,
    });
  }
}

export async function stopPilots(world: World): Promise<void> {
  for (const pilot of world.cast.pilots) await configure(world, pilot, 1, { strategy: 'idle' });
}

/** The log keeps only its latest decisions, so it is read all through a run. */
export async function readLogbooks({ cast, client, journal }: World): Promise<void> {
  for (const { address: wallet, headers } of cast.pilots) {
    const path = `/v1/agents/${wallet}/autopilot?limit=200`;
    const log = await client.read<{ decisions: Decision[] }>({ path, headers });
    for (const { action, operation_id = '', gameId, tx = '', amountRaw = 0 } of log?.decisions ?? [])
      if (action === 'bid' && gameId)
        journal.piloted.set(operation_id, { wallet, gameId, tx, amountRaw: BigInt(amountRaw) });
  }
}
