import { Hono } from 'hono';
import { errorBody, failure } from '../schema/errors.ts';
import { failureOf } from './dispatch/run.ts';
import { docsRoutes } from './docs/routes.ts';
import { mcpRoutes } from './mcp/routes.ts';
import type { App } from './rest/context.ts';
import { CORS_HEADERS, errorResponse } from './rest/responses.ts';
import { restRoutes } from './rest/routes.ts';
import { socketRoutes } from './rest/sockets.ts';
import { streamRoutes } from './rest/streams.ts';

export const app = new Hono<App>({ strict: false })
  .options('*', (c) =>
    c.body(null, 204, {
      ...CORS_HEADERS,
      'Access-Control-Allow-Methods': 'GET, POST, PUT, DELETE',
      'Access-Control-Allow-Headers': c.req.header('access-control-request-headers') ?? '*',
      'Access-Control-Max-Age': '86400',
    }),
  )
  .route('/', restRoutes)
  .route('/', mcpRoutes)
  .route('/', socketRoutes)
  .route('/', streamRoutes)
  .route('/', docsRoutes)
  .notFound(() =>
    errorResponse(
      errorBody(
        'not_found',
        failure('not_found', 'No route has this method and path. /openapi.json lists them.'),
      ),
    ),
  )
  .onError((error, c) => errorResponse(errorBody('request_failed', failureOf(error, c.req.routePath))));
