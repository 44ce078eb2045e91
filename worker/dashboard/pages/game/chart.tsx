import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { BidView } from '../../../../schema/shapes.ts';
import { Amount } from '../../components/amount.tsx';
import { Player } from '../../components/player.tsx';
import type { Asset } from '../../data/assets.ts';
import { readableAmount } from '../../format/amounts.ts';

const HEIGHT = 240;
const MARGIN = { top: 10, right: 10, bottom: 26 };
const LABEL_CHARACTER_PX = 7;
const DAY_MS = 86_400_000;

/** Round values from zero to just past `top`: at most six. */
function ticksUpTo(top: bigint): bigint[] {
  const power = 10n ** BigInt(Math.max(0, String(top).length - 2));
  const step = [1n, 2n, 5n, 10n].map((m) => m * power).find((size) => size * 5n >= top) ?? power * 20n;
  const steps = Number((top + step - 1n) / step) || 1;
  return Array.from({ length: steps + 1 }, (_, index) => step * BigInt(index));
}

/** The chain's clock has whole seconds, so the bids of one second are spread across it. */
function spreadOut(bids: BidView[]): BidView[] {
  const perSecond = new Map<number, number>();
  const places = bids.map(({ ts }) => {
    const place = perSecond.get(ts) ?? 0;
    perSecond.set(ts, place + 1);
    return place;
  });
  return bids.map((bid, i) => ({
    ...bid,
    ts: bid.ts + (1000 * (places[i] ?? 0)) / (perSecond.get(bid.ts) ?? 1),
  }));
}

function timeLabel(ts: number, spanMs: number): string {
  const style: Intl.DateTimeFormatOptions =
    spanMs > DAY_MS ? { dateStyle: 'short', timeStyle: 'short' } : { timeStyle: 'medium' };
  return new Date(ts).toLocaleString(undefined, style);
}

/** Steps, since both values hold until the next bid. Floats place pixels here and never reach a label. */
export function Chart({ bids: landed, asset }: { bids: BidView[]; asset: Asset }) {
  const bids = useMemo(() => spreadOut(landed), [landed]);
  const frame = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(600);
  const [picked, setPicked] = useState<number>();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setWidth(entry.contentRect.width));
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);

  const index = Math.min(picked ?? bids.length, bids.length - 1);
  const [first, last, shown] = [bids[0], bids.at(-1), bids[index]];
  if (!first || !last || !shown) return null;

  const amounts = bids.flatMap((bid) => [BigInt(bid.potRaw), BigInt(bid.amountRaw)]);
  const ticks = ticksUpTo(amounts.sort((a, b) => Number(b - a))[0] ?? 0n);
  const labels = ticks.map((raw) => readableAmount(raw, asset.decimals));
  const left = Math.max(...labels.map((label) => label.length)) * LABEL_CHARACTER_PX + 10;
  const right = width - MARGIN.right;
  const floor = HEIGHT - MARGIN.bottom;
  const spanMs = last.ts - first.ts;
  // The last step gets a run of its own, or the newest values would be a bare vertical line.
  const x = (ts: number) => left + ((ts - first.ts) / (spanMs || 1)) * (right - left) * 0.94;
  const y = (raw: string | bigint) => floor - (Number(raw) / Number(ticks.at(-1))) * (floor - MARGIN.top);
  const steps = (field: 'potRaw' | 'amountRaw') =>
    `M${left},${floor}${bids.map((bid) => `H${x(bid.ts)}V${y(bid[field])}`).join('')}H${right}`;

  function pickAt({ clientX }: PointerEvent): void {
    const at = clientX - (frame.current?.getBoundingClientRect().left ?? 0);
    setPicked(
      Math.max(
        bids.findLastIndex((bid) => x(bid.ts) <= at),
        0,
      ),
    );
  }

  return (
    <div class="body chart">
      <div class="legend">
        <span class="series-pot">
          Pot <Amount raw={shown.potRaw} asset={asset} />
        </span>
        <span class="series-price">
          Price <Amount raw={shown.amountRaw} asset={asset} />
        </span>
        <span class="at">
          Bid {shown.n} by <Player address={shown.bidder} />
        </span>
      </div>
      <div class="plot" ref={frame} onPointerMove={pickAt} onPointerLeave={() => setPicked(undefined)}>
        <svg height={HEIGHT} role="img" aria-label="The pot and the price after each bid">
          {ticks.map((raw, tick) => (
            <g key={String(raw)}>
              <path class="rule" d={`M${left},${y(raw)}H${right}`} />
              <text x={left - 8} y={y(raw) + 4} text-anchor="end">
                {labels[tick]}
              </text>
            </g>
          ))}
          <text x={left} y={HEIGHT - 6}>
            {timeLabel(first.ts, spanMs)}
          </text>
          {spanMs >= 1000 && (
            <text x={right} y={HEIGHT - 6} text-anchor="end">
              {timeLabel(last.ts, spanMs)}
            </text>
          )}
          <path class="area" d={`${steps('potRaw')}V${floor}Z`} />
          <path class="cursor" d={`M${x(shown.ts)},${MARGIN.top}V${floor}`} />
          <path class="line series-price" d={steps('amountRaw')} />
          <path class="line series-pot" d={steps('potRaw')} />
          <circle class="series-price" cx={x(shown.ts)} cy={y(shown.amountRaw)} r="4.5" />
          <circle class="series-pot" cx={x(shown.ts)} cy={y(shown.potRaw)} r="4.5" />
        </svg>
        <input
          type="range"
          class="unseen"
          aria-label="Bid shown on the chart"
          aria-valuetext={`Bid ${shown.n}: ${readableAmount(BigInt(shown.amountRaw), asset.decimals)}`}
          max={bids.length - 1}
          value={index}
          onInput={(event) => setPicked(event.currentTarget.valueAsNumber)}
          onBlur={() => setPicked(undefined)}
        />
      </div>
    </div>
  );
}
