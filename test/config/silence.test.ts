import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { reviewChanges } from '../../src/core/shape/review/review.js';
import { runCommand } from '../support/command.js';
import { configFile, projectPath } from '../support/files.js';
import { problems } from './support.js';

const lossy = (silence = '') => `versions: { supported: [1, 2] }
changes:
  - since: 2
    description: Two fields are gone.
    route: GET /x
    ops: [remove: { field: a }, remove: { field: b }]
silence: [${silence}]`;

const entry = (at, warning = 'data-loss') => `{ warning: ${warning}, at: "${at}", reason: Unused. }`;
const check = (yaml) => loadSnapshot(configFile(yaml), 'app', { review: reviewChanges });

test('an entry silences its own warning and no other', async () => {
  const { warnings, silenced } = await check(lossy(entry('changes[0].ops[0].remove')));
  expect(warnings).toMatchObject([{ code: 'data-loss', path: 'changes[0].ops[1].remove' }]);
  expect(silenced).toMatchObject([{ path: 'changes[0].ops[0].remove', line: 6, reason: 'Unused.' }]);
});

test.each([
  [entry('changes[1]'), 'Remove it, or point it at changes[0].ops[0].remove, which has that warning.'],
  [entry('change'), 'Remove it, or point it at changes[0].ops[0].remove, which has that warning.'],
  [entry('changes[0]', 'dataloss'), 'Remove it, or name data-loss, which is the warning there.'],
  [entry('jwt', 'weak-secret'), 'Remove it.'],
])('%s silences nothing, and is reported', async (silence, fix) => {
  const { warnings } = await check(lossy(silence));
  expect(warnings.map(({ code }) => code)).toEqual(['data-loss', 'data-loss', 'unused-silence']);
  expect(warnings[2]).toMatchObject({ line: 7, path: 'silence[0]', fix });
});

test('loading silences too, and does not miss the warnings that only check finds', async () => {
  const yaml = `jwt: { key: short }\n${lossy(`${entry('changes')}, ${entry('jwt.key', 'weak-secret')}`)}`;
  const { warnings, silenced } = await loadSnapshot(configFile(yaml), 'app');
  expect([warnings, silenced]).toMatchObject([[], [{ code: 'weak-secret' }]]);
});

test('an entry needs a reason', async () => {
  expect(await problems('silence: [{ warning: a, at: b }, { warning: a, at: b, reason: " " }]')).toEqual([
    expect.stringContaining('Add "reason"'),
    expect.stringContaining('Say why'),
  ]);
});

test('check --strict exits 1 until every warning is silenced', async () => {
  const [loud, quiet] = await Promise.all([
    runCommand(['check', '--strict', '-c', configFile(lossy())]),
    runCommand(['check', '--strict', '--json', '-c', configFile(lossy(entry('changes[0]')))]),
  ]);
  expect([loud.code, quiet.code]).toEqual([1, 0]);
  expect(loud.stderr).toContain('no longer get it [data-loss]');
  expect(loud.stdout).toContain('fails --strict');
  expect(JSON.parse(quiet.stdout)).toMatchObject({ ok: true, problems: [], silenced: [{}, {}] });
});

test('docs/warnings.md lists every code', () => {
  const codes = readdirSync(projectPath('src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => [
      ...readFileSync(projectPath(`src/${file}`), 'utf8').matchAll(/\.warn\(\s*'([a-z-]+)',/g),
    ])
    .map(([, code]) => code);
  const page = readFileSync(projectPath('docs/warnings.md'), 'utf8');
  expect(codes).toContain('data-loss');
  expect(codes.filter((code) => !page.includes(`| \`${code}\``))).toEqual([]);
});
