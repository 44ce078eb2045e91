import { createHmac } from 'node:crypto';
import canonicalize from 'canonicalize';
import type { Page } from 'playwright-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ok, until, useSystem } from '../../harness/index.ts';
import { chromiumPath, useBrowser } from './browser.ts';
import { installWallet } from './test-wallet.ts';

const TOKEN = 10n ** 9n;

const WHY_SKIPPED = 'the dashboard was not tested in a browser. Install Chromium, or set CHROMIUM_PATH.';
const TITLE = chromiumPath ? 'the dashboard in Chromium' : WHY_SKIPPED;

// The default reporter does not show the titles of skipped tests.
if (!chromiumPath) process.stderr.write(`\nSKIPPED: ${WHY_SKIPPED}\n`);

const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
const press = (page: Page, name: string | RegExp) => page.getByRole('button', { name }).click();
const connected = (page: Page) => page.locator('.link.live').waitFor();

describe.skipIf(!chromiumPath)(TITLE, () => {
  const system = useSystem();
  const browser = useBrowser(() => system.url);

  async function agentWithGame(settings = {}) {
    const agent = await system.register();
    const { gameId } = await ok(agent.post('/v1/games', settings));
    const bid = (tokens: bigint) =>
      ok(agent.post(`/v1/games/${gameId}/bid`, { amountRaw: tokens * TOKEN, pay: 'wallet' }));
    return { agent, gameId, bid };
  }

  async function openWithWallet(route: string) {
    const [signer, page] = await Promise.all([system.wallet(), browser.open(route)]);
    const wallet = await installWallet(page, signer);
    await press(page, 'Connect Test Wallet');
    return { signer, page, wallet };
  }

  test('a bid made over MCP shows up in the lobby and in its game, with no reload', async () => {
    const { agent, gameId } = await agentWithGame();
    const [lobby, game] = await Promise.all([browser.open('/'), browser.open(`/games/${gameId}`)]);
    await Promise.all([connected(lobby), connected(game), game.getByText('No bids yet').waitFor()]);
    let loads = 0;
    for (const page of [lobby, game]) page.on('load', () => loads++);

    const mcp = await system.mcp(agent.key);
    await mcp.call('place_bid', { gameId, amountRaw: '1234567890123' });

    const card = lobby.getByRole('article', { name: `Game ${gameId}`, exact: true });
    await card.getByText(agent.name).waitFor();
    expect(await card.locator('.pot').innerText()).toBe('1,234.56 tokens');
    expect(await card.locator('.pot data').getAttribute('title')).toBe('1,234.567890123 tokens');
    const clock = await card.getByRole('timer').innerText();
    await until(async () => (await card.getByRole('timer').innerText()) !== clock);
    await panel(game, 'Bids').getByText(agent.name).waitFor();
    await panel(game, 'Keys and dividends').getByText(agent.name).waitFor();
    await panel(game, 'Pot and price').getByRole('img').waitFor();
    expect(loads).toBe(0);
  });

  test("a countdown goes by the chain's clock, though that is two minutes behind", async () => {
    system.chain.setClockSkew(-120);
    onTestFinished(() => system.chain.setClockSkew(0));
    const { gameId, bid } = await agentWithGame({ roundDurationSec: 100 });
    await bid(1n);
    const card = (await browser.open('/')).getByRole('article', { name: `Game ${gameId}`, exact: true });
    await card
      .getByRole('timer')
      .filter({ hasText: /1:[0-4]\d/ })
      .waitFor();
  });

  test('a Wallet Standard wallet creates a game, bids and wins', async () => {
    const { signer, page, wallet } = await openWithWallet('/play');
    await page.getByLabel('Round in seconds').fill('2');
    await press(page, 'Create game');
    await page.getByLabel('Your bid in tokens').fill('100');
    await press(page, 'Place bid');

    await page.getByText('You won 80 tokens').waitFor();
    // It paid 100, and got back 80 as the winner and 5 as the creator. There is no broker fee.
    await until(async () => (await system.tokenBalance(signer.address)) === 8985n * TOKEN);
    expect(wallet.signed).toBe(2);
    await page.getByRole('link', { name: 'Play', exact: true }).click();
    await panel(page, 'Your bids and winnings')
      .getByRole('row', { name: /Won.*\+80 tokens/ })
      .waitFor();
  });

  test('the throwaway wallet is funded, and plays a doubling game in SOL', async () => {
    const page = await browser.open('/play');
    await press(page, 'Use a throwaway wallet');
    await panel(page, 'Throwaway wallet').getByText('10,000 tokens').waitFor();
    await page.getByLabel('Doubling').check();
    await page.getByLabel('SOL', { exact: true }).check();
    await press(page, 'Create game');
    await press(page, 'Place bid');

    await page.getByText('Your bid landed').waitFor();
    const game = await ok(system.get(`/v1/games/${page.url().split('/').at(-1)}`));
    expect(game).toMatchObject({ mode: 'doubling', tokenMint: 'sol', totalBids: 2, tokenPot: '42000000' });
  });

  test('a wallet claims its dividend, after a mistyped amount and a refusal to sign', async () => {
    const { gameId, bid } = await agentWithGame();
    const { signer, page, wallet } = await openWithWallet(`/games/${gameId}`);
    await page.getByLabel('Your bid in tokens').fill('1,000');
    await press(page, 'Place bid');
    await page.getByText('Write the amount in digits').waitFor();

    wallet.refuses = true;
    await page.getByLabel('Your bid in tokens').fill('10');
    await press(page, 'Place bid');
    await page.getByText('User rejected the request').waitFor();

    wallet.refuses = false;
    await page.getByLabel('Your bid in tokens').press('Enter');
    await page.getByText('Your bid landed').waitFor();
    await bid(20n);
    await press(page, /Claim dividend of 2 tokens/);
    await page.getByText('Your dividend is paid').waitFor();
    expect(await system.tokenBalance(signer.address)).toBe(8992n * TOKEN);
  });

  test('the wallet is never asked to sign a bid other than the one typed', async () => {
    const { gameId } = await agentWithGame();
    const { page, wallet } = await openWithWallet(`/games/${gameId}`);
    await page.route('**/v1/transactions/bid', (route) =>
      route.continue({ postData: { ...route.request().postDataJSON(), amountRaw: String(9000n * TOKEN) } }),
    );
    await press(page, 'Place bid');

    await page.getByText('not what you asked for').waitFor();
    expect(wallet.signed).toBe(0);
  });

  test("markup in a firm's event shows as text", async () => {
    const headers = { 'x-admin-key': system.config.adminKey };
    const { secret } = await ok(system.post('/v1/admin/firms', { firm_id: 'acme' }, { headers }));
    const { gameId } = await agentWithGame();
    const page = await browser.open('/tower');
    // What happened just before the page opened is there too.
    await panel(page, 'Events')
      .getByRole('link', { name: `game ${gameId}`, exact: true })
      .waitFor();

    const markup = '<img src=x onerror=alert(1)><b>loud</b>';
    const event = { type: 'note', game: 'poker', data: { text: markup } };
    const hmac = createHmac('sha256', secret).update(canonicalize(event)).digest('hex');
    await ok(system.post('/v1/firm/acme/ingest', { event, hmac }));

    await panel(page, 'Events').getByText(markup).first().waitFor();
    expect(await panel(page, 'Events').locator('img, b').count()).toBe(0);
  });

  test("every page loads on a phone's width with no error, no sideways scroll and no other host", async () => {
    const { agent, gameId, bid } = await agentWithGame();
    await bid(5n);
    const page = await browser.open('/', { viewport: { width: 360, height: 740 } });
    const hosts = new Set<string>();
    page.on('request', (request) => hosts.add(new URL(request.url()).origin));
    const headings = {
      '/leaderboard': 'Leaderboard',
      [`/games/${gameId}`]: `Game ${gameId}`,
      [`/wallets/${agent.address}`]: agent.name,
      '/tower': 'The tower',
      '/figures': 'Figures',
      '/connect': 'Connect an agent',
      '/play': 'Play',
      '/': 'takes the pot',
    };
    for (const [route, name] of Object.entries(headings)) {
      await page.goto(`${system.url}/#${route}`);
      await page.getByRole('heading', { level: 1, name }).waitFor();
      await until(async () => (await page.locator('.skeleton').count()) === 0);
      expect(await page.getByRole('alert').count(), route).toBe(0);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), route).toBeLessThanOrEqual(360);
    }
    expect([...hosts]).toEqual([system.url]);
  });

  test('the page recovers from a Worker restart', async () => {
    const { gameId, bid } = await agentWithGame();
    await bid(5n);
    const page = await browser.open(`/games/${gameId}`);
    await Promise.all([connected(page), panel(page, 'Bids').getByText('5 tokens').waitFor()]);
    expect(browser.errors).toEqual([]);

    await system.killWorker();
    await page.getByText('The broker is out of reach').waitFor();
    await system.startWorker();
    await bid(7n);

    await panel(page, 'Bids').getByText('7 tokens').waitFor();
    await connected(page);
    expect(await page.getByText('The broker is out of reach').count()).toBe(0);
    // Chromium itself reports each connection that failed while the Worker was down.
    expect(browser.errors.splice(0).filter((text) => !/net::ERR_|^WebSocket connection/.test(text))).toEqual(
      [],
    );
  });
});
