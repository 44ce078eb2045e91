import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

export const chromiumPath =
  process.env.CHROMIUM_PATH ||
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((directory) => NAMES.map((name) => join(directory, name)))
    .find((path) => existsSync(path));

export const launchChromium = (): Promise<Browser> =>
  chromium.launch({ executablePath: chromiumPath, args: FLAGS });

/** One Chromium for the enclosing `describe`. A test fails if it leaves anything in `errors`. */
export function useBrowser(baseUrl: () => string) {
  let browser: Browser;
  const errors: string[] = [];

  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterEach(async () => {
    const logged = errors.splice(0);
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(logged, "errors in the browser's console").toEqual([]);
  });
  afterAll(() => browser?.close());

  return {
    errors,
    async open(route: string, options: BrowserContextOptions = {}): Promise<Page> {
      const page = await browser.newPage(options);
      page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
      page.on('pageerror', (error) => errors.push(String(error)));
      await page.goto(`${baseUrl()}/#${route}`);
      return page;
    },
  };
}
