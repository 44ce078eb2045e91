import { HonoAdapter } from '@x402/hono';
import type { Context } from 'hono';
import { brokerOf } from '../../durable-objects/core/broker.ts';
import type { Env } from '../../durable-objects/core/env.ts';
import type { Incoming } from '../dispatch/operation.ts';

export type App = { Bindings: Env };

export function ipOf(c: Context<App>): string {
  return c.req.header('cf-connecting-ip') ?? 'unknown';
}

export function incomingOf(c: Context<App>, surface: Incoming['surface']): Incoming {
  const http = new HonoAdapter(c);
  return {
    broker: brokerOf(c.env),
    surface,
    url: new URL(http.getUrl()),
    ip: ipOf(c),
    apiKey: http.getHeader('authorization'),
    adminKey: http.getHeader('x-admin-key'),
    idempotencyKey: surface === 'rest' ? http.getHeader('idempotency-key') : undefined,
    payment: http.getHeader('payment-signature') || http.getHeader('x-payment') || undefined,
    paid: {},
  };
}
