import { afterAll, beforeAll, expect, test } from 'vitest';
import { compareConfig, RENAME, withResults } from '../runtime/compare/support.js';
import { startProxy } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { card, launchChromium, openPage, textOf } from './dashboard-browser.js';

const MARKUP = '<img src=x>';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

test('shows what differs on each route, apart from noise, as results come in', async () => {
  let clock = 0;
  const old = (req, res) => answering({ items: [{ price: 1.5 }], at: clock++ })(req, res);
  const next = (req, res) =>
    answering({ items: [{ price: 150 }], at: clock++ }, {}, req.url === '/gone' ? 404 : 200)(req, res);
  const routes = [
    { id: MARKUP, match: '/quiet', upstream: 'old', compare: { with: 'next', sample: '0.5%' } },
    {
      id: 'clean',
      match: '/clean',
      upstream: 'old',
      compare: { with: 'next', sample: 1, ignore: ['items'] },
    },
    { id: 'api', match: '/*', upstream: 'old', compare: { with: 'next', sample: 1 } },
  ];
  const gateway = withResults(await startProxy(await compareConfig(old, next, { ops: [RENAME], routes })));
  const page = await openPage(browser, gateway.adminUrl);
  await page.getByRole('link', { name: 'Comparisons' }).click();
  await textOf(card(page, MARKUP)).toMatch(/0\.5% of GET requests are copied to next\s+Nothing compared/);

  for (const path of ['/clean', '/a', '/b', '/gone'])
    await gateway.send(path, { headers: { 'x-request-id': `id${path}` } });
  await textOf(card(page, 'clean')).toContain('No differences in 1');
  await textOf(card(page, 'api')).toContain('3 of 3 differ');
  const rows = await card(page, 'api').locator('tbody tr').allInnerTexts();
  expect(rows.map((row) => row.replace(/\s+/g, ' '))).toEqual([
    '1 3 3 (100%) none',
    '1 items.*.price value 2 just now id/b',
    '1 $ status 200 → 404 1 just now id/gone',
    '1 at noise 2 just now id/b',
  ]);
});

test('says how to begin if no route is compared', async () => {
  const gateway = await startProxy({ upstreams: { api: 'http://127.0.0.1:1' } });
  const page = await openPage(browser, `${gateway.adminUrl}/#/comparisons`);
  await textOf(card(page, 'All routes')).toContain('Give a route compare in the config');
});
