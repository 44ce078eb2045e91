import type { Operation } from '../dispatch/operation.ts';

export const adminOperations: Operation[] = [];
