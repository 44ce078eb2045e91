/** Whether a transaction that is past its last valid block ever landed. */
import type { Rpc, Signature, SolanaRpcApi } from '@solana/kit';
import type { Chain } from './chain.ts';

/** `undecided` may change by itself soon. `unknown` will not, unless a node's history is mended. */
export type Verdict =
  { is: 'landed'; slot: bigint; err: unknown } | { is: 'dead' } | { is: 'undecided' } | { is: 'unknown' };

export type Lapsed = { signature: Signature; lastValidBlockHeight: bigint };

const STATUS_CACHE_BLOCKS = 300n;
/** A blockhash lasts 150 blocks. For a payment that someone else built, the last of them is known only to within 10. */
const LONGEST_LIFE_BLOCKS = 160n;

async function askNode(
  node: Rpc<SolanaRpcApi>,
  lapsed: readonly Lapsed[],
  finalizedSlot: bigint,
): Promise<Verdict[]> {
  const { context, value } = await node
    .getSignatureStatuses(
      lapsed.map(({ signature }) => signature),
      { searchTransactionHistory: true },
    )
    .send();
  // Read afterwards, so it is at least the height at which the statuses were.
  const height = value.every(Boolean)
    ? 0n
    : await node.getBlockHeight({ commitment: 'processed', minContextSlot: context.slot }).send();
  return lapsed.map(({ lastValidBlockHeight }, index): Verdict => {
    const status = value[index];
    if (status && status.confirmationStatus !== 'processed')
      return { is: 'landed', slot: status.slot, err: status.err };
    if (status || context.slot < finalizedSlot) return { is: 'undecided' };
    const cacheReachesBack = height - STATUS_CACHE_BLOCKS < lastValidBlockHeight - LONGEST_LIFE_BLOCKS;
    return { is: cacheReachesBack ? 'dead' : 'unknown' };
  });
}

/**
 * The one place that calls a transaction dead by a node's silence. A null status is proof only from a node that has
 * reached `finalizedSlot`, where the transaction had expired, and whose status cache still holds every block that
 * could have taken it. A history search is no proof, since a node with a gap in its ledger answers null too.
 */
export async function judgeLapsed(
  { nodes }: Chain,
  lapsed: readonly Lapsed[],
  finalizedSlot: bigint,
): Promise<Verdict[]> {
  // A node that fails has been logged, and has no vote.
  const replies = await Promise.allSettled(nodes.map((node) => askNode(node, lapsed, finalizedSlot)));
  return lapsed.map((_each, index) => {
    const votes = replies.flatMap((reply) =>
      reply.status === 'fulfilled' ? (reply.value[index] ?? []) : [],
    );
    const best = (['landed', 'dead', 'unknown'] as const).flatMap((is) =>
      votes.filter((vote) => vote.is === is),
    );
    return best[0] ?? { is: 'undecided' };
  });
}
