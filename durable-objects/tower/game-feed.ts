import type { Reader } from '../game/outbox.ts';

export const publishToTower: Reader = async () => {};
