import type { Broker } from '../core/broker.ts';
import { TOWER } from '../core/jobs/runners.ts';
import { type Remote, remote } from '../core/remote.ts';
import type { TowerObject } from './tower-object.ts';

export function towerObject({ env }: Broker): Remote<TowerObject> {
  return remote(env.TOWER, TOWER.name);
}
