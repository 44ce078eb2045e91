import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const SOURCE = fileURLToPath(new URL('../../../worker/dashboard/', import.meta.url));

const policy = (connectTo: string): string =>
  [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data:", // Wallet Standard icons are data URLs.
    `connect-src ${connectTo}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');

/** Only a page served from loopback may reach the local chain. A rule's scheme and port are not matched. */
const loopbackRule = (host: string): string => `https://${host}/*
  ! Content-Security-Policy
  Content-Security-Policy: ${policy("'self' http://127.0.0.1:*")}`;

const HEADERS = `/*
  Content-Security-Policy: ${policy("'self'")}
  X-Content-Type-Options: nosniff
  Referrer-Policy: no-referrer
${loopbackRule('127.0.0.1')}
${loopbackRule('localhost')}
/assets/*
  Cache-Control: public, max-age=31536000, immutable
`;

/** Writes the dashboard's static assets. Files under assets/ are named by their content. */
export async function buildDashboard(outDir: string): Promise<void> {
  const { outputFiles } = await build({
    entryPoints: ['main.tsx', 'styles/main.css', 'icon.svg'].map((file) => join(SOURCE, file)),
    outdir: join(outDir, 'assets'),
    entryNames: '[name]-[hash]',
    loader: { '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    write: false,
  });
  let page = await readFile(join(SOURCE, 'index.html'), 'utf8');
  await mkdir(join(outDir, 'assets'), { recursive: true });
  for (const { path, contents } of outputFiles) {
    await writeFile(path, contents);
    page = page.replace(`/assets/${basename(path).replace(/-\w+\./, '.')}`, `/assets/${basename(path)}`);
  }
  await writeFile(join(outDir, 'index.html'), page);
  await writeFile(join(outDir, '_headers'), HEADERS);
}
