import { Hono } from 'hono';
import type { App } from '../rest/context.ts';

export const docsRoutes = new Hono<App>();
