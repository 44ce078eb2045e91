import { configOperations } from './configs.ts';
import { eventOperations } from './events.ts';
import { floorOperations } from './floors.ts';

export const towerOperations = [...floorOperations, ...configOperations, ...eventOperations];
