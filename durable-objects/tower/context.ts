import type { JobContext } from '../core/jobs/job-object.ts';
import type { Nonces } from '../core/signed-nonces.ts';
import type { Floors } from './floors.ts';
import type { TowerLog } from './tower-log.ts';

export type TowerContext = JobContext & { floors: Floors; log: TowerLog; nonces: Nonces };
