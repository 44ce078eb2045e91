/** Rotation of the master secret: moves stored secrets to the newest one, a page at a time. */
import { and, count, eq, notLike } from 'drizzle-orm';
import { agents, firms, webhooks } from '../../../schema/tables.ts';
import type { Broker } from '../../core/broker.ts';
import { currentSealPrefix, seal, unseal } from './seal.ts';

const PAGE = 200;

const SEALED = [
  { table: agents, column: agents.sealedKey, field: 'sealedKey' },
  { table: webhooks, column: webhooks.sealedSecret, field: 'sealedSecret' },
  { table: firms, column: firms.sealedSecret, field: 'sealedSecret' },
] as const;

/** How many stored secrets still need an older master secret. At 0 the older ones can be removed. */
export async function countOldSeals({ db, settings }: Broker): Promise<number> {
  const counts = await Promise.all(
    SEALED.map(({ table, column }) =>
      db
        .select({ n: count() })
        .from(table)
        .where(notLike(column, `${currentSealPrefix(settings)}%`))
        .get(),
    ),
  );
  return counts.reduce((sum, row) => sum + (row?.n ?? 0), 0);
}

export async function resealSecrets({ db, settings }: Broker): Promise<void> {
  if (settings.MASTER_SECRETS.length === 1) return;
  for (const { table, column, field } of SEALED) {
    const rows = await db
      .select({ id: table.id, sealed: column })
      .from(table)
      .where(notLike(column, `${currentSealPrefix(settings)}%`))
      .limit(PAGE);
    const writes = [];
    for (const { id, sealed } of rows) {
      const resealed = await seal(settings, id, await unseal(settings, id, sealed as string));
      // The secret may have been replaced since it was read.
      writes.push(
        db
          .update(table)
          .set({ [field]: resealed })
          .where(and(eq(table.id, id), eq(column, sealed as string))),
      );
    }
    const [first, ...rest] = writes;
    if (first) await db.batch([first, ...rest]);
  }
}
