import type { Operation } from '../dispatch/operation.ts';

export const webhookOperations: Operation[] = [];
