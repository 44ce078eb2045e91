import { setTimeout as sleep } from 'node:timers/promises';
import type { FaultSet, Schedule } from '../../localnet/faults.ts';

export type D1Fault = Schedule & {
  /** Only queries whose SQL matches. A batch is matched as one text. */
  sql?: RegExp;
} & (
    | { kind: 'fail' }
    /** The query takes effect, and the caller gets an error. */
    | { kind: 'lose-reply' }
    /** The query waits until the fault is removed, then runs. */
    | { kind: 'hang' }
    | { kind: 'delay'; ms: number }
  );

/** Decides one query's fate, for front/gated-database.ts. */
export async function d1Verdict(
  faults: FaultSet<D1Fault>,
  sql: string,
): Promise<'pass' | 'fail' | 'lose-reply'> {
  for (const { rule, removed } of faults.fire((fault) => !fault.sql || sql.search(fault.sql) >= 0)) {
    if (rule.kind === 'hang') await removed;
    else if (rule.kind === 'delay') await sleep(rule.ms, undefined, { ref: false });
    else return rule.kind;
  }
  return 'pass';
}
