import { readFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { z } from 'zod';
import { WRANGLER_FILE } from '../package-files.ts';

const shape = z.object({
  name: z.string(),
  compatibility_date: z.string(),
  compatibility_flags: z.array(z.string()),
  triggers: z.object({ crons: z.tuple([z.string()]) }),
  durable_objects: z.object({ bindings: z.array(z.object({ name: z.string(), class_name: z.string() })) }),
  d1_databases: z.tuple([z.object({ binding: z.string(), database_name: z.string() })]),
});

export type WranglerConfig = z.infer<typeof shape>;

export function readWranglerConfig(): WranglerConfig {
  const { data, error } = shape.safeParse(parse(readFileSync(WRANGLER_FILE, 'utf8')));
  if (error) throw new Error(`${WRANGLER_FILE} is not as expected:\n${z.prettifyError(error)}`);
  return data;
}
