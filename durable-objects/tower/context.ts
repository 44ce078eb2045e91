import type { JobContext } from '../jobs/job-object.ts';
import type { Floors } from './floors.ts';
import type { Nonces } from './nonces.ts';
import type { TowerLog } from './tower-log.ts';

export type TowerContext = JobContext & { floors: Floors; log: TowerLog; nonces: Nonces };
