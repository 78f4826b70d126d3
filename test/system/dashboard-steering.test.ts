import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  admin,
  broken,
  canaryConfig,
  healthy,
  load,
  round,
  until,
} from '../runtime/steering/rollouts/support.js';
import { folder } from '../support/files.js';
import { startProxy } from '../support/hosts.js';
import { card, launchChromium, openPage, textOf } from './dashboard-browser.js';

const MARKUP = '<img src=x><b>why</b>';
const SPLIT = {
  variations: ['stable', 'canary'],
  rules: [{ when: { tenant: 'nobody' }, serve: { split: { stable: 50, canary: 50 }, by: 'tenant' } }],
  default: { split: { stable: 0, canary: 100 } },
};

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const startSplit = async (more = {}) =>
  startProxy({ ...(await canaryConfig(healthy)), flags: { backend: SPLIT }, ...more });

async function signIn(gateway, path, token = 'write-token') {
  const page = await openPage(browser, `${gateway.adminUrl}/#/${path}`);
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
  return page;
}

const button = (page, label, key = 'backend') => page.getByRole('button', { name: `${label}: ${key}` });
const visit = (page, name) => page.getByRole('link', { name }).click();
const onCanary = async (gateway) => (await round(gateway)).filter((text) => text === 'canary').length;

async function confirm(page, comment = '') {
  await page.getByLabel('Comment').fill(comment);
  await page.keyboard.press('Enter');
  await page.locator('dialog').waitFor({ state: 'detached' });
}

async function act(page, label, comment) {
  await button(page, label).click();
  await confirm(page, comment);
}

async function setShares(page, stable, canary) {
  await page
    .getByRole('dialog')
    .getByLabel(/^stable/)
    .fill(stable);
  await page
    .getByRole('dialog')
    .getByLabel(/^canary/)
    .fill(canary);
}

test('switches a flag off and on, marks the override, and audits it as text', async () => {
  const gateway = await startSplit();
  const page = await signIn(gateway, 'flags');
  await button(page, 'Switch off').click();
  await textOf(page.getByRole('dialog')).toContain('Every caller gets stable at once');
  await page.keyboard.press('Escape');
  await textOf(page.locator(':focus')).toBe('Switch off');
  expect(await onCanary(gateway)).toBe(100);

  await act(page, 'Switch off', MARKUP);
  expect(await onCanary(gateway)).toBe(0);
  await textOf(page.locator(':focus')).toBe('Switch on');
  await textOf(card(page, 'All flags')).toContain('differs from the file');
  await visit(page, 'Explain');
  await page.getByLabel('URL').fill('/');
  await page.keyboard.press('Enter');
  await textOf(card(page, 'Flags')).toContain('differs from the file');
  await visit(page, 'Audit');
  await textOf(page.locator('tbody')).toMatch(/ops\s+backend\s+flag edited/);
  await textOf(page.locator('.change')).toBe('the flag is off: serve stable to all');
  await textOf(page.locator('tbody')).toContain(MARKUP);
  expect(await page.locator('main img, main b').count()).toBe(0);

  await visit(page, 'Flags');
  await act(page, 'Switch on');
  expect(await onCanary(gateway)).toBe(100);
});

test("changes the default's split and a rule's, and resets them", async () => {
  const gateway = await startSplit();
  const page = await signIn(gateway, 'flags');
  await button(page, 'Change default split').click();
  await setShares(page, '70', '40');
  await page.keyboard.press('Enter');
  await textOf(page.getByRole('dialog')).toContain('The shares sum to 110%');
  await setShares(page, '100', '0');
  await confirm(page);
  expect(await onCanary(gateway)).toBe(0);

  await button(page, 'Change rule 1 split').click();
  await setShares(page, '0.001', '99.999');
  await confirm(page);
  await textOf(card(page, 'All flags')).toContain('0.001% stable, 99.999% canary by tenant');
  expect((await gateway.send('/', { headers: { 'x-tenant': 'nobody' } })).text).toBe('canary');

  await act(page, 'Reset');
  expect(await onCanary(gateway)).toBe(100);
  await textOf(card(page, 'All flags')).not.toContain('differs from the file');
  await textOf(page.locator(':focus')).toBe('Switch off');
});

test('does not overwrite a split that was changed while its dialog was open', async () => {
  const gateway = await startSplit();
  const [first, second] = [await signIn(gateway, 'flags'), await signIn(gateway, 'flags')];
  for (const page of [first, second]) await button(page, 'Change default split').click();
  await setShares(first, '100', '0');
  await confirm(first);
  await second.getByLabel('Comment').press('Enter');
  await textOf(second.getByRole('dialog')).toContain('changed meanwhile');
  expect(await onCanary(gateway)).toBe(0);
});

test("marks and resets a segment, and says where a source's flag is edited", async () => {
  const file = join(folder(), 'flags.json');
  writeFileSync(file, JSON.stringify({ flagValues: { theirs: true } }));
  const gateway = await startSplit({
    sources: [{ name: 'platform', file }],
    segments: { beta: { include: ['a'] } },
  });
  await gateway.serving.gateway.steering.overrides.edit('segment', 'beta', { name: 'ops' }, ({ item }) => ({
    ...item,
    included: ['b'],
    includedContexts: [],
  }));
  const page = await signIn(gateway, 'flags');
  const theirs = page.getByRole('row', { name: /theirs/ });
  await textOf(theirs).toContain('from platform: edit it there');
  expect(await theirs.getByRole('button').count()).toBe(0);
  await textOf(card(page, 'Overridden segments')).toMatch(/beta\s+differs from the file/);
  await button(page, 'Reset', 'beta').click();
  await confirm(page);
  await textOf(page.locator(':focus')).toBe('Flags');
  expect((await admin(gateway, 'flags')).json.overriddenSegments).toEqual([]);
  await visit(page, 'Audit');
  await textOf(page.locator('.change').first()).toMatch(/key "b".*key "a"/s);
});

test("pauses, resumes, rolls back and restarts a rollout, and shows the gateway's refusal", async () => {
  const gateway = await startProxy(
    await canaryConfig(healthy, { guard: { errorRate: '2%', minRequests: 100_000 } }),
  );
  await until(gateway, ({ holding }) => holding);
  const page = await signIn(gateway, 'rollouts');
  const rollout = card(page, 'backend');
  await textOf(rollout).toMatch(/running.*Holding: /s);
  const share = await onCanary(gateway);
  expect(share).toBeGreaterThan(0);
  await act(page, 'Pause');
  await textOf(rollout).toContain('paused');
  await act(page, 'Resume');
  await textOf(rollout).toContain('running');
  await act(page, 'Roll back');
  await textOf(rollout).toContain('Rolled back: ops rolled it back');
  expect(await onCanary(gateway)).toBe(0);
  await act(page, 'Restart');
  expect(await onCanary(gateway)).toBe(share);

  await button(page, 'Pause').click();
  await admin(gateway, 'rollouts/backend/rollback', { method: 'POST' });
  await page.keyboard.press('Enter');
  await textOf(page.getByRole('dialog').getByRole('alert')).toContain('Only a restart sets it going again');
});

test('shows a reader the evidence against a broken canary, and no buttons', async () => {
  const gateway = await startProxy(await canaryConfig(broken, { every: '1h' }));
  const stop = load(gateway);
  await until(gateway, ({ status }) => status === 'rolled-back');
  await stop();
  const page = await signIn(gateway, 'rollouts', 'read-token');
  await textOf(card(page, 'backend')).toMatch(
    /Rolled back: .*stable had 0 errors.*canary had [\d,]+ errors/s,
  );
  await textOf(page.locator('tbody')).toMatch(/^20%.*0%\s+100%/s);
  for (const name of ['Rollouts', 'Flags']) {
    await visit(page, name);
    await textOf(page.locator('main')).toMatch(
      new RegExp(`^${name}.*your token has the role reader.*backend`, 's'),
    );
    expect(await page.getByRole('main').getByRole('button').count()).toBe(0);
  }
});

test('charts both sides of a running rollout', async () => {
  const gateway = await startProxy(await canaryConfig(broken, { every: '1h', guard: undefined }));
  const stop = load(gateway);
  await until(gateway, ({ series }) => series.some(({ from, to }) => from.requests && to.requests));
  await stop();
  const page = await signIn(gateway, 'rollouts');
  await page.getByRole('img', { name: 'Error rate, latest. stable: 0%, canary: 100%' }).waitFor();
  await page.getByRole('img', { name: /^Latency, latest. stable: [\d.]+ ms, canary: [\d.]+ ms/ }).waitFor();
  await textOf(page.locator('[aria-current=step]')).toBe('20%');
});

test('charts a custom metric for both sides, and lists an ignored event as text', async () => {
  const guard = { minRequests: 1e6, metrics: { purchases: '5%', basket: '10%' } };
  const gateway = await startProxy({
    ...(await canaryConfig(healthy, { every: '1h', guard })),
    metrics: {
      purchases: { event: 'paid', measure: 'occurrence', better: 'higher' },
      basket: { event: 'paid', measure: 'average', better: 'higher', unit: 'EUR' },
    },
  });
  const paid = (await round(gateway)).flatMap((side, n) =>
    side === 'stable' ? { consumer: `t${n}`, event: 'paid', value: 20 } : [],
  );
  await admin(gateway, 'events', { json: [...paid, { consumer: 't1', event: MARKUP }] });
  const page = await signIn(gateway, 'rollouts');
  await page.getByRole('img', { name: 'purchases, latest. stable: 100%, canary: 0%' }).waitFor();
  await page.getByRole('img', { name: 'basket, latest. stable: 20 EUR, canary: no figure' }).waitFor();
  await textOf(card(page, 'backend')).toMatch(/purchases down by at most 5%/);
  await textOf(card(page, 'Ignored events')).toContain(MARKUP);
});

test('pages through the audit log', async () => {
  const gateway = await startProxy(await canaryConfig(healthy, { every: '1h' }));
  await until(gateway, () => true);
  for (let n = 0; n < 26; n++)
    await admin(gateway, `rollouts/backend/${n % 2 ? 'resume' : 'pause'}`, { method: 'POST' });
  expect((await admin(gateway, 'audit?limit=many')).status).toBe(400);
  const page = await signIn(gateway, 'audit', 'read-token');
  const rows = page.locator('tbody tr');
  await textOf(rows.first()).toMatch(/resumed.*paused at 20%.*running at 20%/s);
  await page.getByRole('button', { name: 'Older' }).click();
  await textOf(rows.last()).toMatch(/versiongate.*started/s);
  expect(await rows.count()).toBe(2);
  await page.getByRole('button', { name: 'Newer' }).click();
  await expect.poll(() => rows.count()).toBe(25);
});
