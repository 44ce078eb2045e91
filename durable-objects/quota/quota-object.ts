import { BrokerObject } from '../core/broker-object.ts';
import type { Env } from '../core/env.ts';
import { migrate } from '../core/migrate.ts';
import type { Claim, QuotaApi, Shortfall } from './client.ts';

const FORMAT = [
  `CREATE TABLE claims (id TEXT PRIMARY KEY, amount INTEGER NOT NULL, expiresAt INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX claims_by_expiry ON claims (expiresAt, amount);`,
  'ALTER TABLE claims ADD COLUMN share TEXT',
];

type Usage = { used: number; firstExpiry: number | null; mine: number };

/** One exact budget over a rolling window: the faucet's, each of the sponsor's, a payer's, an address's registrations. */
export class QuotaObject extends BrokerObject implements QuotaApi {
  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(ctx.storage, 'quota', FORMAT);
  }

  check({ id, amount, limit, windowMs, share }: Claim): Shortfall | undefined {
    const all = this.#usage(id);
    if (all.mine > 0) return undefined;
    const waitMs = ({ firstExpiry }: Usage): number =>
      firstExpiry === null ? windowMs : Math.max(1, firstExpiry - Date.now());
    if (all.used + amount > limit) return { of: 'budget', waitMs: waitMs(all) };
    if (!share) return undefined;
    const part = this.#usage(id, share.name);
    return part.used + amount > share.limit ? { of: 'share', waitMs: waitMs(part) } : undefined;
  }

  async take(claim: Claim): Promise<Shortfall | undefined> {
    const shortfall = this.check(claim);
    if (shortfall) return shortfall;
    const expiresAt = Date.now() + claim.windowMs;
    this.ctx.storage.sql.exec('DELETE FROM claims WHERE expiresAt <= ?', Date.now());
    this.ctx.storage.sql.exec(
      'INSERT OR IGNORE INTO claims VALUES (?, ?, ?, ?)',
      claim.id,
      claim.amount,
      expiresAt,
      claim.share?.name ?? null,
    );
    await this.ctx.storage.setAlarm(expiresAt);
    return undefined;
  }

  settle(id: string, spent: number): void {
    this.ctx.storage.sql.exec('UPDATE claims SET amount = ? WHERE id = ?', spent, id);
  }

  giveBack(id: string): void {
    this.ctx.storage.sql.exec('DELETE FROM claims WHERE id = ?', id);
  }

  override async alarm(): Promise<void> {
    this.ctx.storage.sql.exec('DELETE FROM claims WHERE expiresAt <= ?', Date.now());
  }

  #usage(id: string, share?: string): Usage {
    return this.ctx.storage.sql
      .exec<Usage>(
        `SELECT total(amount) AS used, min(expiresAt) AS firstExpiry, total(id = ?1) AS mine FROM claims
         WHERE expiresAt > ?2 AND (?3 IS NULL OR share = ?3)`,
        id,
        Date.now(),
        share ?? null,
      )
      .one();
  }
}
