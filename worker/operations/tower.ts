import { configOperations } from './tower/configs.ts';
import { eventOperations } from './tower/events.ts';
import { floorOperations } from './tower/floors.ts';

export const towerOperations = [...floorOperations, ...configOperations, ...eventOperations];
