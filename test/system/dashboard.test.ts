import express from 'express';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startCli } from '../support/cli.js';
import { folder } from '../support/files.js';
import { openGate, startProxy } from '../support/hosts.js';
import { answering, listen, send } from '../support/http.js';
import { card, launchChromium, openPage, textOf } from './dashboard-browser.js';

const MARKUP = '<img src=x><b>acme</b>';
const TOKEN = 'a-token-for-the-dashboard-test';
const CONFIG = {
  environment: 'staging',
  metadata: { tenant: { from: [{ header: 'X-Tenant' }] } },
  context: { key: ['tenant'] },
  versions: { from: [{ header: 'X-Version' }], supported: ['1.0.0', '2.0.0'], default: '2.0.0' },
  changes: [
    {
      since: '2.0.0',
      description: 'a is now alpha.',
      route: '/things',
      ops: [{ rename: { from: 'a', to: 'alpha' } }],
    },
  ],
};

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function startGateway(config = {}) {
  const { url } = await listen(answering({ alpha: 1 }));
  return startProxy({ ...CONFIG, upstreams: { api: url }, ...config });
}

const call = (gateway, tenant) =>
  gateway.send('/things', { headers: { 'x-tenant': tenant, 'x-version': '1.0.0' } });

test("shows the demo's sample traffic in each view", async () => {
  const [, url] = await startCli(['demo'], { env: { TMPDIR: folder() } }).waitFor(/Dashboard: (\S+)\n/);
  const page = await openPage(browser, url);
  const traffic = card(page, 'Share of traffic');
  await textOf(traffic.getByRole('row', { name: /^1\.0\.0/ })).toMatch(
    /14%\s+21\s+2\s.*in [\d,]+ days.*Not safe to retire/s,
  );
  expect(await traffic.getByRole('img').getAttribute('aria-label')).toContain('3.0.0: 61% (91)');
  expect(await page.locator('.plot g').count()).toBeGreaterThanOrEqual(30);
  await page.getByLabel('7 days').check();
  await expect.poll(() => page.locator('.plot g').count()).toBeLessThan(9);
  await textOf(card(page, 'Consumers')).toMatch(/sample-warehouse\s+15.*sample-nightly-export\s+6/s);
  await page.getByLabel('Version', { exact: true }).selectOption('2.0.0');
  await textOf(card(page, 'Consumers')).toContain('sample-reseller');

  await page.getByRole('link', { name: 'Flags' }).click();
  await textOf(page.getByRole('row', { name: /widgets-backend/ })).toMatch(
    /active.*if clientType is "internal", serve canary.*stable\s+\d+\s+\d+%/s,
  );
  await page.getByRole('link', { name: 'Health' }).click();
  await textOf(page.getByRole('row', { name: /stable/ })).toContain('healthy');
});

test('lists the bodies that passed without their changes', async () => {
  const gateway = await startGateway();
  const headers = { 'x-version': '1.0.0', 'content-type': 'text/plain' };
  for (const body of ['{"a":1}', '{"a":2}']) await gateway.send('/things', { body, headers });
  const page = await openPage(browser, gateway.adminUrl);
  await page.getByRole('link', { name: 'Health' }).click();
  await textOf(card(page, 'Bodies that were not reshaped')).toMatch(/request\s+text\s+2/);
});

test("pages and searches consumers, shows a caller's markup as text, and refreshes around typing", async () => {
  const gateway = await startGateway();
  for (let index = 0; index < 12; index++) await call(gateway, `tenant-${index}`);
  const page = await openPage(browser, gateway.adminUrl);
  const consumers = card(page, 'Consumers');
  await textOf(consumers).toContain('1–10 of 12');
  await page.getByRole('button', { name: 'Next' }).click();
  await textOf(consumers).toContain('11–12 of 12');
  expect(await consumers.locator('tbody tr').count()).toBe(2);

  await page.getByLabel('Search consumers').fill('acme');
  await textOf(consumers).toContain('No consumer matches');
  await call(gateway, MARKUP);
  await textOf(consumers).toContain(MARKUP);
  expect(await page.locator('main img, main b').count()).toBe(0);
  expect(await page.locator(':focus').inputValue()).toBe('acme');
});

test('filters many flags, a page at a time', async () => {
  const flags = Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`flag-${index}`, {}]));
  const page = await openPage(browser, `${(await startGateway({ flags })).adminUrl}/#/flags`);
  await textOf(card(page, 'All flags')).toContain('1–25 of 60');
  expect(await page.locator('tbody tr').count()).toBe(25);
  await page.getByLabel('Search flags').fill('FLAG-59');
  await textOf(page.locator('tbody')).toMatch(/^flag-59.*new.*No evaluations/s);
  await page.getByLabel('Status').selectOption('launched');
  await textOf(card(page, 'All flags')).toContain('No flag matches');
});

test('explains a request by keyboard alone, and keeps the text of numbers', async () => {
  const page = await openPage(browser, (await startGateway()).adminUrl);
  await textOf(page.locator('main')).toContain('No requests in this window');
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Enter');
  await textOf(page.locator('main')).toContain('Nothing explained yet');
  await press('Tab', 'Tab', 'Tab');
  const body = '{"a":12345678901234567890,"b":[1.50,{}],"c":"x\\", {y"}';
  for (const text of ['POST', '/things', '', 'X-Version: 1.0.0', body, '{"alpha":1e3}']) {
    await press('Tab');
    await page.keyboard.type(text);
  }
  await press('Tab', 'Enter');
  const pane = (name) => page.getByRole('figure', { name }).locator('pre');
  await textOf(pane('The service gets')).toContain('"alpha": 12345678901234567890');
  expect(await pane('The caller sends').textContent()).toBe(
    '{\n  "a": 12345678901234567890,\n  "b": [\n    1.50,\n    {}\n  ],\n  "c": "x\\", {y"\n}\n',
  );
  await textOf(pane('The caller gets').locator('ins')).toContain('"a": 1e3');

  await page.getByLabel('Headers').fill('X-Version: 0.1.0');
  await page.getByLabel('URL').press('Enter');
  await textOf(page.locator('main')).toContain('Refused with 400');
  await page.getByLabel('Headers').fill('no colon');
  await page.getByLabel('URL').press('Enter');
  await textOf(page.locator('main')).toContain('Write each header as Name: value');
});

test('asks for a token, keeps it for the tab, and forgets it on signing out', async () => {
  const { adminUrl } = await startGateway({
    admin: { tokens: [{ name: 'ops', role: 'reader', token: TOKEN }] },
  });
  const page = await openPage(browser, adminUrl);
  await page.getByLabel('Token').fill('wrong');
  await page.keyboard.press('Enter');
  await textOf(page.locator('main')).toContain('That token was not accepted.');
  await page.keyboard.type(`${TOKEN}\n`);
  await textOf(page.getByRole('banner')).toMatch(/staging.*ops/s);
  await page.reload();
  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByLabel('Token').waitFor();
  expect(await page.evaluate('sessionStorage.length')).toBe(0);
});

test('fits a phone, follows the dark scheme, and says when the gateway has gone', async () => {
  const gateway = await startGateway();
  await call(gateway, 'acme');
  const page = await openPage(browser, gateway.adminUrl, { viewport: { width: 360, height: 700 } });
  await textOf(card(page, 'Consumers')).toContain('acme');
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(360);
  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  const light = await background();
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).not.toBe(light);
  await gateway.serving.close();
  await textOf(page.getByRole('alert')).toContain('The gateway is not answering.');
  await textOf(card(page, 'Consumers')).toContain('acme');
});

test("works under an app's prefix, with its security headers", async () => {
  const gate = await openGate(CONFIG);
  const { url } = await listen(express().use('/ops/admin', gate.admin()));
  const page = await openPage(browser, `${url}/ops/admin#/health`);
  await textOf(page.locator('main')).toContain('No upstreams');
  expect(page.url()).toBe(`${url}/ops/admin/#/health`);
  for (const path of ['/ops/admin/', '/ops/admin/assets/main.js']) {
    const { headers } = await send(url, path);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
    expect(headers['content-security-policy']).not.toContain('unsafe');
    expect(headers['x-content-type-options']).toBe('nosniff');
  }
});

test('charts several days of traffic, and calls a version safe once it has gone quiet', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.parse('2030-01-01T12:00:00Z') });
  onTestFinished(() => vi.useRealTimers());
  const gateway = await startGateway();
  for (const [day, old] of [
    [1, 3],
    [2, 1],
    [11, 0],
  ]) {
    vi.setSystemTime(Date.UTC(2030, 0, day, 12));
    for (let n = 0; n < 4; n++) await (n < old ? call(gateway, 'acme') : gateway.send('/things'));
    await send(gateway.adminUrl, '/api/usage');
  }
  const page = await openPage(browser, gateway.adminUrl);
  const row = (name) => card(page, 'Share of traffic').getByRole('row', { name });
  await textOf(row(/^1\.0\.0/)).toContain('Not safe to retire');
  const days = await page.locator('.plot g:has([class^=series]) title').allTextContents();
  expect(days).toEqual([
    'Jan 1 UTC\n2.0.0: 25% (1)\n1.0.0: 75% (3)',
    'Jan 2 UTC\n2.0.0: 75% (3)\n1.0.0: 25% (1)',
    'Jan 11 UTC\n2.0.0: 100% (4)',
  ]);
  await page.getByLabel('7 days').check();
  await textOf(row(/^1\.0\.0/)).toContain('Safe to retire');
  await textOf(row(/^2\.0\.0/)).toContain('Not safe to retire');
});

test('waits for a slow report, and then rests longer', async () => {
  const page = await openPage(browser, (await startGateway()).adminUrl);
  await page.clock.install();
  const held = [];
  await page.route('**/api/usage?*', (route) => held.push(route));
  await page.reload();
  await expect.poll(() => held.length).toBe(1);
  await page.clock.runFor(6000);
  for (const window of ['7 days', '90 days']) await page.getByLabel(window).check();
  expect(held).toHaveLength(1);
  await held[0].continue();
  await expect.poll(() => held.length).toBe(2);
  expect(held[1].request().url()).toContain('90d');
  await page.clock.runFor(6000);
  await held[1].continue();
  await textOf(card(page, 'Consumers')).toContain('No calls');
  await page.clock.runFor(40_000);
  await expect(page.waitForRequest('**/api/**', { timeout: 500 })).rejects.toThrow('Timeout');
  expect(held).toHaveLength(2);
  await expect.poll(() => page.clock.runFor(5000).then(() => held.length), { interval: 200 }).toBe(3);
});

test('asks for one usage report at each refresh, and a search leaves the totals alone', async () => {
  const gateway = await startGateway();
  for (const consumer of ['acme', 'globex']) await call(gateway, consumer);
  const page = await openPage(browser, gateway.adminUrl);
  await page.clock.install();
  const asked = [];
  page.on('request', (request) => asked.push(new URL(request.url()).pathname));
  const reports = () => asked.filter((path) => path === '/api/usage').length;
  await textOf(card(page, 'Consumers')).toContain('globex');
  asked.length = 0;
  await page.reload();
  await textOf(card(page, 'Consumers')).toContain('globex');
  expect(reports()).toBe(1);
  await page.getByLabel('Search consumers').fill('acm');
  await textOf(card(page, 'Consumers')).not.toContain('globex');
  expect(reports()).toBe(asked.filter((path) => path === '/api/overview').length);
  await textOf(card(page, 'Share of traffic').getByRole('row', { name: /^1\.0\.0/ })).toMatch(
    /100%\s+2\s+2\s/,
  );
});
