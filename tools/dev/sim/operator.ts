/** An honest operator, who looks up each held transaction on the true chain and tells the broker what it found. */
import { createHash } from 'node:crypto';
import { type Address, getTransactionDecoder, isSignature, type Signature } from '@solana/kit';
import { signaturesOf } from './audit/history.ts';
import type { World } from './world.ts';

type StuckJob = { id: string; undecided: string[] | null };

/** The hash of the transaction's message, if it landed and succeeded. */
async function lookUp({ system }: World, signature: Signature): Promise<string | undefined> {
  const found = await system.chain.rpc
    .getTransaction(signature, {
      commitment: 'confirmed',
      encoding: 'base64',
      maxSupportedTransactionVersion: 1,
    })
    .send();
  if (!found || found.meta?.err) return undefined;
  const { messageBytes } = getTransactionDecoder().decode(Buffer.from(found.transaction[0], 'base64'));
  return createHash('sha256').update(Uint8Array.from(messageBytes)).digest('hex');
}

/** An outside facilitator's signature is not known, so its payment is sought in the paying account's history. */
async function findPayment(
  world: World,
  job: StuckJob,
  account: Address,
): Promise<Signature | null | undefined> {
  type Operation = { error?: { details?: { payment?: { id: string } } } };
  const path = `/v1/operations/${job.id.split(':').at(-1)}`;
  const paymentId = (await world.client.read<Operation>({ path }))?.error?.details?.payment?.id;
  if (!paymentId) return undefined;
  for await (const signature of signaturesOf(world.system.chain.rpc, account, 0n))
    if ((await lookUp(world, signature)) === paymentId) return signature;
  return null;
}

export async function resolveHeldJobs(world: World): Promise<void> {
  const { client, journal, system } = world;
  const headers = { 'x-admin-key': system.config.adminKey };
  const listed = await client.read<{ jobs: StuckJob[] }>({ path: '/v1/admin/jobs?limit=1000', headers });
  for (const job of listed?.jobs ?? []) {
    for (const undecided of job.undecided ?? []) {
      const tx = isSignature(undecided)
        ? (await lookUp(world, undecided))
          ? undecided
          : null
        : await findPayment(world, job, undecided as Address);
      if (tx === undefined) continue;
      const outcome = tx ? 'landed' : 'dead';
      const body = { id: job.id, undecided, outcome, tx };
      const reply = await client.ask({ path: '/v1/admin/jobs/resolve', body, headers });
      if (reply?.status === 200) journal.rulings.push(outcome);
    }
  }
}
