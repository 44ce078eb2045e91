import type { Operation } from '../dispatch/operation.ts';

export const statsOperations: Operation[] = [];
