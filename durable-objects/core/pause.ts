import { eq } from 'drizzle-orm';
import { Refusal } from '../../schema/errors.ts';
import { marks } from '../../schema/tables.ts';
import type { Broker } from './broker.ts';
import { optional } from './optional.ts';

/** How long an isolate may go on before it notices that the operator has paused or resumed. */
const TTL_MS = 2000;
let known = { paused: false, at: 0 };

export async function isPaused({ db }: Broker): Promise<boolean> {
  if (Date.now() - known.at > TTL_MS) {
    const mark = await db.select().from(marks).where(eq(marks.name, 'paused')).get();
    known = { paused: mark?.value === 1, at: Date.now() };
  }
  return known.paused;
}

/** Guards new games and bids. Nothing that pays money out may call it. */
export async function refuseIfPaused(broker: Broker): Promise<void> {
  // If D1 is slow, what it last said stands.
  const reading = isPaused(broker);
  if (known.at === 0 ? await reading : ((await optional('pause', reading)) ?? known.paused))
    throw new Refusal('paused');
}

export async function setPaused({ db }: Broker, paused: boolean): Promise<void> {
  const value = Number(paused);
  await db
    .insert(marks)
    .values({ name: 'paused', value })
    .onConflictDoUpdate({ target: marks.name, set: { value } });
  known = { paused, at: Date.now() };
}
