import type { ConfigView, FloorView } from './tower.ts';

export const PILOT_STATUSES = {
  no_floor: 'The wallet owns no floor. Claim one with tower_floor_claim.',
  not_managed:
    "The broker does not hold this wallet's key, so it cannot bid for it. Only managed wallets get autopilot.",
  no_config: 'The wallet has no config. Set one with agent_equip_set.',
  idle: 'The strategy is idle.',
  active: 'Autopilot is playing the strategy.',
} as const;
export type PilotStatus = keyof typeof PILOT_STATUSES;

export function pilotStatus(floor: FloorView | undefined, equipped: ConfigView | undefined): PilotStatus {
  if (!floor) return 'no_floor';
  if (!floor.owner_agent_id) return 'not_managed';
  if (!equipped) return 'no_config';
  return equipped.config.strategy === 'idle' ? 'idle' : 'active';
}
