import { useState } from 'preact/hooks';
import { MIN_DOUBLING_LAMPORTS } from '../../../../program/client/rules.ts';
import { Choice } from '../../components/choice.tsx';
import { MODE_NAMES } from '../../components/game-card.tsx';
import { Panel } from '../../components/layout.tsx';
import { Outcome, useTask } from '../../components/task.tsx';
import { houseAsset, SOL } from '../../data/assets.ts';
import { useConfig } from '../../data/config.ts';
import { parseAmount, plainAmount } from '../../format/amounts.ts';
import type { Signer } from '../../wallet/session.ts';
import { transact } from '../../wallet/transact.ts';

const LEAST_SOL = plainAmount(MIN_DOUBLING_LAMPORTS, SOL.decimals);
const ASSETS = { house: 'House token', sol: 'SOL' };
const MODE_NOTES = {
  keys: 'Each bid earns a key, and keys share a tenth of every later bid. You get 5% of the pot for creating it.',
  doubling:
    'You place the first bid. Each bid must double the last and resets the clock. All but the last five are repaid with a royalty.',
};

type SecondsProps = { label: string; name: string; initial: number; min: number; max: number };

function Seconds({ label, initial, ...input }: SecondsProps) {
  return (
    <label class="field">
      {label}
      <input type="number" required defaultValue={String(initial)} {...input} />
    </label>
  );
}

export function CreateForm({ signer }: { signer: Signer }) {
  const config = useConfig();
  const task = useTask();
  const [mode, setMode] = useState<keyof typeof MODE_NAMES>('keys');
  const [assetName, setAssetName] = useState<keyof typeof ASSETS>('house');
  const [typed, setTyped] = useState<string>();
  const asset = assetName === 'sol' ? SOL : houseAsset(config);
  const amount = typed ?? (assetName === 'sol' ? LEAST_SOL : '1');

  function create(form: FormData): void {
    task.run(async (report) => {
      const amountRaw = parseAmount(amount, asset.decimals);
      if (mode === 'doubling' && asset === SOL && amountRaw < MIN_DOUBLING_LAMPORTS) {
        throw new Error(`A doubling game starts at ${LEAST_SOL} SOL or more.`);
      }
      const lateSec = Number(form.get('late'));
      const settings = {
        roundDurationSec: Number(form.get('round')),
        ...(mode === 'keys' && {
          minBidRaw: amountRaw,
          antiSnipeThresholdSec: lateSec,
          antiSnipeExtensionSec: lateSec,
        }),
      };
      const initialBidRaw = mode === 'doubling' ? amountRaw : undefined;
      const intent = { action: 'create', mode, tokenMint: asset.mint, settings, initialBidRaw } as const;
      const { gameId } = await transact(config, signer, intent, report);
      location.hash = `#/games/${gameId}`;
      return undefined;
    });
  }

  return (
    <Panel title="Start a game">
      <form
        class="body stack"
        onSubmit={(event) => {
          event.preventDefault();
          create(new FormData(event.currentTarget));
        }}
      >
        <div class="actions">
          <Choice label="Mode" options={MODE_NAMES} value={mode} onChange={setMode} />
          <Choice
            label="Asset"
            options={ASSETS}
            value={assetName}
            onChange={(name) => {
              setAssetName(name);
              // A number meant as tokens must not be carried over as SOL.
              setTyped(undefined);
            }}
          />
        </div>
        <p class="hint">{MODE_NOTES[mode]}</p>
        <div class="fields">
          <label class="field">
            {mode === 'keys' ? 'Least bid' : 'Your first bid'} in {asset.symbol}
            <input
              inputMode="decimal"
              autocomplete="off"
              value={amount}
              onInput={(event) => setTyped(event.currentTarget.value)}
            />
          </label>
          <Seconds label="Round in seconds" name="round" initial={120} min={1} max={30 * 86_400} />
          {mode === 'keys' && (
            <Seconds label="Seconds a late bid adds" name="late" initial={30} min={0} max={86_400} />
          )}
        </div>
        <div class="actions">
          <button type="submit" class="button primary" aria-disabled={task.busy}>
            Create game
          </button>
          <Outcome task={task} />
        </div>
      </form>
    </Panel>
  );
}
