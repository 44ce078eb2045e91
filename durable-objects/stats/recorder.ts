import type { Reason } from '../../schema/errors.ts';
import type { Broker } from '../broker.ts';

export function recordCall(
  _broker: Broker,
  _call: { operation: string; surface: 'rest' | 'mcp'; reason?: Reason },
): void {}

export function recordSession(_broker: Broker, _sessionId: string, _ended = false): void {}

export function recordConfirmation(_broker: Broker, _tookMs: number): void {}
