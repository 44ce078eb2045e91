import type { BidView, GameView, PayoutsView } from '../../../../schema/shapes.ts';
import { Amount } from '../../components/amount.tsx';
import { ExplorerLink } from '../../components/explorer-link.tsx';
import { Panel } from '../../components/layout.tsx';
import { Player } from '../../components/player.tsx';
import { useGameAsset } from '../../data/assets.ts';
import { percentOfBps } from '../../format/amounts.ts';

const ROLES = { winner: 'Winner', safe: 'Safe bids', creator: 'Creator', ref: 'Referrer', dev: 'Dev wallet' };

type Slice = { role: keyof typeof ROLES; raw: bigint; payout?: PayoutsView['winner'] };

const sum = (amounts: (string | bigint)[]) => amounts.reduce<bigint>((total, raw) => total + BigInt(raw), 0n);

function settled(payouts: PayoutsView): Slice[] {
  const roles = (['winner', 'creator', 'ref', 'dev'] as const).flatMap((role): Slice[] => {
    const payout = payouts[role];
    return payout ? [{ role, raw: BigInt(payout.amountRaw), payout }] : [];
  });
  const safeRaw = sum((payouts.safeBids ?? []).map((bid) => bid.amountRaw));
  return roles.toSpliced(1, 0, { role: 'safe', raw: safeRaw });
}

/** The split of `potRaw` if the clock ran out now. */
function projected(game: GameView, potRaw: bigint, bids: BidView[]): Slice[] {
  const safe = bids.filter((bid) => bid.safe);
  const atRiskRaw = potRaw - sum(safe.map((bid) => bid.amountRaw));
  const share = (bps: number) => (atRiskRaw * BigInt(bps)) / 10_000n;
  const others: Slice[] = [
    { role: 'safe', raw: sum(safe.flatMap((bid) => [bid.amountRaw, bid.royaltyRaw])) },
    { role: 'creator', raw: share(game.creatorBps) },
    { role: 'ref', raw: share(game.referrerBps) },
    { role: 'dev', raw: share(game.devBps) },
  ];
  return [{ role: 'winner', raw: potRaw - sum(others.map(({ raw }) => raw)) }, ...others];
}

export function Split({ game, bids, payouts }: { game: GameView; bids: BidView[]; payouts?: PayoutsView }) {
  const asset = useGameAsset(game);
  const empty = game.totalBids === 0;
  // An empty pot still has proportions to show.
  const all = payouts ? settled(payouts) : projected(game, empty ? 10_000n : BigInt(game.tokenPot), bids);
  const slices = all.filter(({ raw }) => raw > 0n);
  const totalRaw = sum(slices.map(({ raw }) => raw));
  const bpsOf = (raw: bigint) => Number((raw * 1000n + totalRaw / 2n) / totalRaw) * 10;
  return (
    <Panel title="Payout" aside={!payouts && !empty && 'If it ended now'}>
      <div class="body stack">
        <div class="shares" aria-hidden="true">
          {slices.map(({ role, raw }) => (
            <span key={role} class={`share-${role}`} style={{ flexGrow: bpsOf(raw) }} />
          ))}
        </div>
        <ul class="share-list">
          {slices.map(({ role, raw, payout }) => (
            <li key={role} class={`share-${role}`}>
              <span class="role">
                {ROLES[role]} <span class="muted">{percentOfBps(bpsOf(raw))}</span>
              </span>
              {!empty && <Amount raw={raw} asset={asset} />}
              {payout && (
                <span class="payee">
                  <Player address={payout.address} />
                  {payout.paid ? (
                    <ExplorerLink kind="tx" id={payout.tx} />
                  ) : (
                    <span class="badge">Unpaid</span>
                  )}
                </span>
              )}
            </li>
          ))}
        </ul>
        {!payouts && game.referrerBps > 0 && (
          <p class="hint">If the winning bid names no referrer, that share goes to the dev wallet.</p>
        )}
      </div>
    </Panel>
  );
}
