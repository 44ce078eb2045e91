import { Refusal } from '../../schema/errors.ts';
import { MAX_IDEMPOTENCY_KEY_LENGTH } from '../../schema/limits.ts';
import type { Operation } from './operation.ts';

function skeleton(name: string): string {
  return name.toLowerCase().replace(/[^a-z]|raw$/g, '');
}

function refuseUnknown(fields: string[], given: string[]): void {
  const unknown = given.find((name) => !fields.includes(name));
  if (unknown === undefined) return;
  const meant = fields.find((name) => skeleton(name) === skeleton(unknown));
  const hint = meant ? `Did you mean ${meant}?` : `It takes ${fields.join(', ') || 'no fields'}.`;
  const field = unknown.slice(0, 60);
  throw new Refusal('invalid_input', `This call has no field ${JSON.stringify(field)}. ${hint}`, { field });
}

/**
 * Checks the arguments once. null stands for an option that is left out, and so does a blank string, except on a
 * strict call: there a missing amount can mean "all".
 */
export function parseInput(operation: Operation, args: Record<string, unknown>): Record<string, unknown> {
  const isStrict = operation.effect === 'money' || operation.strict;
  const isBlank = (value: unknown): boolean => typeof value === 'string' && value.trim() === '';
  const meant = Object.entries(args).filter(
    ([, value]) => value !== null && value !== undefined && (isStrict || !isBlank(value)),
  );
  if (isStrict)
    refuseUnknown(
      Object.keys(operation.input.shape),
      meant.map(([name]) => name),
    );
  const parsed = operation.input.safeParse(Object.fromEntries(meant));
  if (parsed.success) return parsed.data;
  const issues = parsed.error.issues
    .slice(0, 5)
    .map(({ path, message }) => ({ field: path.join('.').slice(0, 80), message }));
  const message = issues.map((issue) =>
    (/^[a-z]/.test(issue.message)
      ? `${issue.field} ${issue.message}`
      : `${issue.field}: ${issue.message}`
    ).trim(),
  );
  throw new Refusal('invalid_input', `${message.join('; ')}.`, { field: issues[0]?.field });
}

export function parseIdempotencyKey(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  const key = typeof value === 'string' || Number.isSafeInteger(value) ? String(value).trim() : undefined;
  if (key === undefined || key.length > MAX_IDEMPOTENCY_KEY_LENGTH) {
    throw new Refusal(
      'invalid_input',
      `The idempotency key must be text of at most ${MAX_IDEMPOTENCY_KEY_LENGTH} characters.`,
    );
  }
  return key || undefined;
}
