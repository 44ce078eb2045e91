import { join } from 'node:path';
import { buildDashboard } from './dashboard.ts';
import { bundleWorker } from './worker.ts';

/** What a running broker is made of. Each part is built into a directory of its own name. */
export const PARTS = {
  worker: (directory: string) => bundleWorker('worker/index.ts', join(directory, 'worker.js')),
  front: (directory: string) =>
    bundleWorker('tools/cli/launcher/front/front.ts', join(directory, 'front.js')),
  assets: buildDashboard,
};

export type Part = keyof typeof PARTS;
