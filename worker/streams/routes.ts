import { Hono } from 'hono';
import type { App } from '../rest/context.ts';

export const streamRoutes = new Hono<App>();
