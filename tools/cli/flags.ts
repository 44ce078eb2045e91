import { type ParseArgsOptionsConfig, parseArgs } from 'node:util';
import { type Address, isAddress } from '@solana/kit';
import { z } from 'zod';

/** A mistake on the command line: the command's usage is printed after it. */
export class UsageError extends Error {}

export const integerFlag = (min: number, max: number) =>
  z
    .string()
    .refine(
      (text) => /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max,
      `must be a whole number from ${min} to ${max}`,
    )
    .transform(Number);
export const urlFlag = z.url({ protocol: /^https?$/, error: 'must be an http or https URL' });
export const pathFlag = z.string().min(1, 'must be a path');
export const addressFlag = z.custom<Address>(
  (text) => typeof text === 'string' && isAddress(text),
  'must be a Solana address',
);

/** A flag whose shape takes `true` is a switch, and one whose shape takes a list may be repeated. */
export function parseFlags<Shape extends Record<string, z.ZodType>>(args: string[], shape: Shape) {
  const options: ParseArgsOptionsConfig = {};
  for (const [name, flag] of Object.entries(shape)) {
    options[name] = {
      type: flag.safeParse(true).success ? 'boolean' : 'string',
      multiple: flag.safeParse([]).success,
    };
  }
  let values: Record<string, unknown>;
  try {
    ({ values } = parseArgs({ args, options }));
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
  const { data, error } = z.object(shape).safeParse(values);
  if (!error) return data;
  const problems = error.issues.map(({ path: [name], message }) =>
    String(name) in values ? `--${String(name)} ${message}.` : `--${String(name)} is required.`,
  );
  throw new UsageError(problems.join('\n'));
}
