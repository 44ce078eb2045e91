import type { Reader } from '../game/outbox.ts';

export const publishToWebhooks: Reader = async () => {};
