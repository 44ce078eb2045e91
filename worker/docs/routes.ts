import { type Context, Hono } from 'hono';
import { brokerOf } from '../../durable-objects/core/broker.ts';
import { toBase64, utf8 } from '../../schema/encoding.ts';
import type { App } from '../rest/context.ts';
import { CORS_HEADERS } from '../rest/responses.ts';
import { llmsText } from './llms-text.ts';
import { openApiDocument } from './openapi.ts';
import { referencePage } from './page.ts';
import { STYLE } from './page-style.ts';

type Document = { body: string; headers: Record<string, string> };

/** Renders a document once, and again only when it is asked for under another origin. */
function served(render: (origin: string, c: Context<App>) => Document | Promise<Document>) {
  let kept: (Document & { origin: string }) | undefined;
  return async (c: Context<App>): Promise<Response> => {
    const { origin } = new URL(c.req.url);
    if (kept?.origin !== origin) kept = { origin, ...(await render(origin, c)) };
    const shared = { 'Cache-Control': 'public, max-age=300', 'X-Content-Type-Options': 'nosniff' };
    return new Response(kept.body, { headers: { ...CORS_HEADERS, ...shared, ...kept.headers } });
  };
}

async function page(): Promise<Document> {
  const styleHash = toBase64(new Uint8Array(await crypto.subtle.digest('SHA-256', utf8(STYLE))));
  const policy = `default-src 'none'; style-src 'sha256-${styleHash}'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`;
  return {
    body: String(await referencePage()),
    headers: {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Security-Policy': policy,
      'Referrer-Policy': 'no-referrer',
    },
  };
}

export const docsRoutes = new Hono<App>()
  .get('/docs', served(page))
  .get(
    '/openapi.json',
    served((origin) => ({
      body: JSON.stringify(openApiDocument(origin)),
      headers: { 'Content-Type': 'application/json' },
    })),
  )
  .get(
    '/llms.txt',
    served((origin, c) => ({
      body: llmsText(origin, brokerOf(c.env).settings),
      headers: { 'Content-Type': 'text/plain; charset=utf-8' },
    })),
  );
