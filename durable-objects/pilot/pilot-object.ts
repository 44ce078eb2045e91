import type { Address } from '@solana/kit';
import type { ConfigView, Decision, OperatorsView, StrategyConfig } from '../../schema/tower.ts';
import type { Env } from '../core/env.ts';
import { type Handler, JobObject } from '../core/jobs/job-object.ts';
import { TOWER } from '../core/jobs/runners.ts';
import { type Mandate, Nonces } from '../core/signed-nonces.ts';
import { towerObject } from '../tower/client.ts';
import { fly } from './autopilot.ts';
import type { OperatorChange, PilotApi } from './client.ts';
import { Equipment } from './equipment.ts';
import { Logbook } from './logbook.ts';

/**
 * A nudge is answered from the alarm. A burst of events then makes one decision, and pilots that answer each
 * other's bids do not build one endless chain of requests, which the platform would cut.
 */
const NUDGE_DELAY_MS = 25;
/** A write waits this long for the tower, so that the floor nearly always shows the new version at once. */
const REPORT_WAIT_MS = 2000;

/** One wallet's config, operators and autopilot. */
export class PilotObject extends JobObject implements PilotApi {
  /** It runs only chores, and one that is stuck is listed under the tower. */
  protected readonly runner = TOWER;
  readonly #wallet = this.name as Address;
  readonly #nonces = new Nonces(this.ctx.storage);
  readonly #equipment = new Equipment(this.ctx.storage, this.#wallet);
  readonly #logbook = new Logbook(this.ctx.storage);
  protected readonly handlers: Record<string, Handler>;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    const context = {
      ...this.jobContext,
      wallet: this.#wallet,
      equipment: this.#equipment,
      logbook: this.#logbook,
    };
    this.handlers = { fly: { run: () => fly(context) }, report: { run: () => this.#report() } };
  }

  protected override schedule(): number | undefined {
    const { wakeAt } = this.#logbook.flight;
    if (wakeAt === null || wakeAt > Date.now()) return wakeAt ?? undefined;
    this.#logbook.update({ wakeAt: null });
    this.jobs.add({ id: `fly:${this.#wallet}`, kind: 'fly' });
    this.jobs.hurry();
    return undefined;
  }

  nudge(): void {
    this.#logbook.wakeBy(Date.now() + NUDGE_DELAY_MS);
    this.drive();
  }

  config(): ConfigView | undefined {
    return this.#equipment.config();
  }

  async setConfig(mandate: Mandate, expectedVersion: number, config: StrategyConfig): Promise<ConfigView> {
    const reportId = `report:${this.#wallet}`;
    const equipped = this.#nonces.spend(mandate, () => {
      const next = this.#equipment.setConfig(mandate.signer, expectedVersion, config);
      this.jobs.add({ id: reportId, kind: 'report' });
      return next;
    });
    await this.jobs.ended.until(() => !this.jobs.has(reportId), REPORT_WAIT_MS);
    return equipped;
  }

  operators(): OperatorsView {
    return this.#equipment.operators();
  }

  changeOperators(mandate: Mandate, change: OperatorChange): OperatorsView {
    return this.#nonces.spend(mandate, () => this.#equipment.changeOperators(mandate.signer, change));
  }

  logbook(limit: number): { decisions: Decision[]; next_check_at: number | null } {
    return { decisions: this.#logbook.decisions(limit), next_check_at: this.#logbook.flight.wakeAt };
  }

  /** The tower is told first, so that no game event falls between the pilot's first look and its first nudge. */
  async #report(): Promise<void> {
    const equipped = this.config();
    if (!equipped) return;
    await towerObject(this.broker).noteConfig(
      this.#wallet,
      equipped.version,
      equipped.config.strategy !== 'idle',
    );
    this.#logbook.update({ holds: {} });
    this.nudge();
  }
}
