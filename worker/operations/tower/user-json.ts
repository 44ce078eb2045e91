/** JSON that a caller signs. It is passed on untouched: zod would rebuild it, and drop keys such as `__proto__`. */
import canonicalize from 'canonicalize';
import { z } from 'zod';
import { utf8 } from '../../../schema/encoding.ts';
import { type Reason, Refusal } from '../../../schema/errors.ts';
import { MAX_CUSTOM_BYTES } from '../../../schema/limits.ts';

export type JsonObject = Record<string, unknown>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const untouchedObject = z
  .unknown()
  .refine(isJsonObject, 'must be a JSON object')
  .meta({ type: 'object' });

export function isSmall(value: unknown): boolean {
  return utf8(JSON.stringify(value ?? null)).length <= MAX_CUSTOM_BYTES;
}
export const TOO_LARGE = `must be at most ${MAX_CUSTOM_BYTES} bytes of JSON`;

/** The RFC 8785 bytes of the argument `name`. */
export function canonicalBytes(value: unknown, name: string, reason: Reason): Uint8Array {
  try {
    return utf8(canonicalize(value) ?? '');
  } catch {
    throw new Refusal(
      reason,
      `${name} has no RFC 8785 form: it holds a number out of range or broken Unicode.`,
      {
        field: name,
      },
    );
  }
}

/** Reads the fields of the argument `name`, in which null stands for a field that is left out. */
export function readFields<Shape extends z.ZodType>(
  shape: Shape,
  value: JsonObject,
  name: string,
  reason: Reason = 'invalid_input',
): z.output<Shape> {
  const parsed = shape.safeParse(
    Object.fromEntries(Object.entries(value).filter(([, item]) => item !== null)),
  );
  if (parsed.success) return parsed.data;
  const { path = [], message = '' } = parsed.error.issues[0] ?? {};
  const field = [name, ...path].join('.').slice(0, 80);
  throw new Refusal(reason, `${field}${/^[a-z]/.test(message) ? '' : ':'} ${message.slice(0, 200)}.`, {
    field,
  });
}
