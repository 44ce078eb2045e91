import type { Broker } from '../broker.ts';
import { TOWER } from '../holders.ts';
import { type Remote, remote } from '../remote.ts';
import type { TowerObject } from './tower-object.ts';

export function towerObject({ env }: Broker): Remote<TowerObject> {
  return remote(env.TOWER, TOWER.name);
}
