// Rewrites the table of operations in docs/api.md, from a broker that it starts for the purpose.
import { readFile, writeFile } from 'node:fs/promises';
import { startSystem } from '../../cli/launcher/system.ts';
import { withOperations } from './operations-table.ts';

const PAGE = new URL('../../../docs/api.md', import.meta.url);

const system = await startSystem();
try {
  await writeFile(PAGE, await withOperations(await readFile(PAGE, 'utf8'), system.url));
} finally {
  await system.stop();
}
