import { checkAutopilot } from './autopilot.ts';
import { checkBalances } from './balances.ts';
import type { Evidence, Finding } from './evidence.ts';
import { checkFeePayer } from './fee-payer.ts';
import { checkFees } from './fees.ts';
import { checkOnce } from './once.ts';
import { checkOrder } from './order.ts';
import { checkSettlement } from './settlement.ts';
import { checkTimely } from './timely.ts';
import { checkVaults } from './vaults.ts';
import { checkWebhooks } from './webhooks.ts';

const CHECKS = {
  vaults: checkVaults,
  once: checkOnce,
  fees: checkFees,
  balances: checkBalances,
  order: checkOrder,
  settlement: checkSettlement,
  webhooks: checkWebhooks,
  timely: checkTimely,
  'fee-payer': checkFeePayer,
  autopilot: checkAutopilot,
};

export type Violation = Finding & { check: string };

export function audit(evidence: Evidence): Violation[] {
  return Object.entries(CHECKS).flatMap(([check, run]) =>
    [...run(evidence)].map((finding) => ({ check, ...finding })),
  );
}
