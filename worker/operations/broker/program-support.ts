/** Whether the deployed program takes this broker's batches of bids. */
import { getBase64EncodedWireTransaction } from '@solana/kit';
import type { Broker } from '../../../durable-objects/core/broker.ts';
import { rejectionOf } from '../../../program/chain/rejection.ts';
import { ANY_LIFETIME, signDraft } from '../../../program/chain/transactions.ts';
import { COMPUTE_UNITS, setFenceKey } from '../../../program/client/instructions.ts';
import type { Config } from '../../../program/client/state.ts';

const SLOWER = 'so bids go one at a time, and a rival or full blocks can keep them out.';

export const PROGRAM_WARNINGS = {
  current: undefined,
  older: `The program is older than this Worker, ${SLOWER} Run lastbid setup --upgrade.`,
  other_fence_key: `The program's fence key is not the fee payer, ${SLOWER} Run lastbid setup.`,
} as const;

export type ProgramSupport = keyof typeof PROGRAM_WARNINGS;

/** Simulates an instruction that the older program lacks. The config cannot tell: it outlasts a rollback. */
export async function programSupport(broker: Broker, config: Config): Promise<ProgramSupport> {
  const { chain, settings } = broker;
  const { feePayer } = await broker.keys();
  const probe = await setFenceKey({
    programId: settings.PROGRAM_ID,
    authority: feePayer,
    fenceKey: feePayer.address,
  });
  const draft = { feePayer, instructions: [probe], computeUnits: COMPUTE_UNITS.setFenceKey };
  // With no real blockhash, the node cannot run what it is shown.
  const wire = getBase64EncodedWireTransaction(await signDraft(draft, 0, ANY_LIFETIME, 0n));
  const { value } = await chain.rpc
    .simulateTransaction(wire, {
      ...chain.fresh,
      encoding: 'base64',
      sigVerify: false,
      replaceRecentBlockhash: true,
    })
    .send();
  if (value.err && rejectionOf(value.err, wire).failure.reason === 'invalid_instruction') return 'older';
  return config.fenceKey === feePayer.address ? 'current' : 'other_fence_key';
}
