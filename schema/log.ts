import { Refusal } from './errors.ts';

/** An error's first line without URLs, which may carry a provider's key, or a query's bound values. */
export function describeError(error: unknown): string {
  if (error instanceof Refusal) return `${error.failure.reason}: ${error.message}`;
  const root = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const [line = ''] = (root instanceof Error ? `${root.name}: ${root.message}` : String(root)).split('\n');
  return line.replace(/\b(https?|wss?):\/\/\S+/g, '<url>').slice(0, 300);
}

export function logError(event: string, error: unknown, context: Record<string, string | number> = {}): void {
  console.error(JSON.stringify({ event, ...context, error: describeError(error) }));
}
