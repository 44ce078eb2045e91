import { BrokerObject } from '../core/broker-object.ts';
import type { Env } from '../core/env.ts';
import { migrate } from '../core/migrate.ts';
import type { Claim, QuotaApi } from './client.ts';

const FORMAT = [
  `CREATE TABLE claims (id TEXT PRIMARY KEY, amount INTEGER NOT NULL, expiresAt INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX claims_by_expiry ON claims (expiresAt, amount);`,
];

/** One exact budget over a rolling window: the faucet's, the sponsor's, a payer's, an address's registrations. */
export class QuotaObject extends BrokerObject implements QuotaApi {
  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(ctx.storage, 'quota', FORMAT);
  }

  waitMs({ id, amount, limit, windowMs }: Claim): number {
    const { used, firstExpiry, mine } = this.ctx.storage.sql
      .exec<{ used: number; firstExpiry: number | null; mine: number }>(
        'SELECT total(amount) AS used, min(expiresAt) AS firstExpiry, total(id = ?) AS mine FROM claims WHERE expiresAt > ?',
        id,
        Date.now(),
      )
      .one();
    if (mine > 0 || used + amount <= limit) return 0;
    return firstExpiry === null ? windowMs : Math.max(1, firstExpiry - Date.now());
  }

  async take(claim: Claim): Promise<number> {
    const waitMs = this.waitMs(claim);
    if (waitMs > 0) return waitMs;
    const expiresAt = Date.now() + claim.windowMs;
    this.ctx.storage.sql.exec('DELETE FROM claims WHERE expiresAt <= ?', Date.now());
    this.ctx.storage.sql.exec(
      'INSERT OR IGNORE INTO claims VALUES (?, ?, ?)',
      claim.id,
      claim.amount,
      expiresAt,
    );
    await this.ctx.storage.setAlarm(expiresAt);
    return 0;
  }

  giveBack(id: string): void {
    this.ctx.storage.sql.exec('DELETE FROM claims WHERE id = ?', id);
  }

  override async alarm(): Promise<void> {
    this.ctx.storage.sql.exec('DELETE FROM claims WHERE expiresAt <= ?', Date.now());
  }
}
