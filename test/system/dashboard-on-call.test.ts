import { afterAll, beforeAll, expect, test } from 'vitest';
import { admin, canaryConfig, healthy, round, until } from '../runtime/steering/rollouts/support.js';
import { rollingOut, startReplica } from '../runtime/steering/support.js';
import { folder } from '../support/files.js';
import { startProxy } from '../support/hosts.js';
import { card, launchChromium, openPage, textOf } from './dashboard-browser.js';

const PHONE = { viewport: { width: 375, height: 740 } };

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function signIn({ adminUrl }, path, options) {
  const page = await openPage(browser, `${adminUrl}/#/${path}`, options);
  await page.getByLabel('Token').fill('write-token');
  await page.keyboard.press('Enter');
  return page;
}

const overflowOf = (page) => page.evaluate('document.documentElement.scrollWidth - innerWidth');

test('the landing page shows a rollback, which leads to its rollout and goes with a restart', async () => {
  const replica = await startReplica({ dir: folder() }, { flags: { next: rollingOut() } });
  await replica.act('next', 'rollback');
  const page = await signIn(replica, '');
  await textOf(page.locator('h1')).toBe('Versions');
  await textOf(page.getByRole('banner')).toContain('1 problem');
  await textOf(card(page, 'Problems')).toBe('The rollout of next was rolled back: ops rolled it back.');
  await card(page, 'Problems').getByRole('link').click();
  await page.getByRole('button', { name: 'Restart: next' }).click();
  await page.getByLabel('Comment').press('Enter');
  await textOf(page.getByRole('banner')).toContain('No problems');
  await textOf(card(page, 'Problems')).toBe('');
});

test('many problems are folded, with errors first, and fit a phone', async () => {
  const keys = ['a', 'b', 'c', 'd'];
  const flags = (value) => Object.fromEntries(keys.map((key) => [key, { default: value }]));
  const replica = await startReplica({ dir: folder() }, { flags: flags(true) });
  for (const key of keys) await replica.turn(key, false);
  await replica.load({ flags: flags(false) });
  await replica.load({ '<b>typo</b>': true });
  const page = await signIn(replica, '', PHONE);
  const problems = card(page, 'Problems');
  await textOf(problems).toMatch(/^The config was not reloaded.*<b>typo<\/b>.*flag b .*2 more problems$/s);
  await problems.getByText('2 more problems').click();
  expect([await problems.getByRole('link').count(), await overflowOf(page)]).toEqual([5, 0]);
});

test('a rollout says when its next step is due, or was', async () => {
  const gateway = await startProxy(await canaryConfig(healthy, { every: '10m' }));
  const { nextStepAt } = await until(gateway, () => true);
  const page = await signIn(gateway, 'rollouts');
  await textOf(card(page, 'backend')).toMatch(/Next step\s+50%\s+due in (9|10) minutes/);
  expect(await page.getByText('due in').getAttribute('datetime')).toBe(new Date(nextStepAt).toISOString());
  await admin(gateway, 'rollouts/backend/pause', { json: {} });
  await page.reload();
  await textOf(card(page, 'backend')).toMatch(/Next step\s+50%\s+once it is resumed/);

  const holding = await startProxy(await canaryConfig(healthy));
  await until(holding, (view) => view.holding);
  await textOf(card(await signIn(holding, 'rollouts'), 'backend')).toMatch(/50%\s+was due .*Holding/s);
});

test("on a phone, each of a step's figures names its measure and its side", async () => {
  const gateway = await startProxy(await canaryConfig(healthy, { every: '1h' }));
  await round(gateway);
  await until(gateway, ({ sides }) => sides.to.requests > 0);
  const page = await signIn(gateway, 'rollouts', PHONE);
  // The labels are generated content, which the accessible name has and the element's text lacks.
  for (const measure of ['Requests', 'Error rate', 'Latency']) {
    const name = new RegExp(`^${measure} stable [\\d.]+.* canary [\\d.]+`);
    await card(page, 'backend').getByRole('cell', { name }).waitFor();
  }
  expect(await overflowOf(page)).toBe(0);
});
