import { expect, test } from 'vitest';
import { renderReport } from '../../src/cli/verify/report.js';
import { readPage } from '../docs/pages.js';
import { runCommand } from '../support/command.js';
import { folder } from '../support/files.js';
import { api, giving, object, ref, string, verifyPair, verifyWith } from '../tools/contract/support.js';

const widgets = (fields) =>
  api(
    {
      'GET /widgets': giving(object({ data: { items: ref('Widget') } })),
      'GET /widgets/{id}': giving(ref('Widget')),
    },
    { Widget: object(fields) },
  );

test("the config in the docs gives the docs' report", async () => {
  const [config, report] = readPage('docs/contracts.md').blocks.map(({ code }) => code);
  const [older, newer] = [{ name: string }, { title: string }].map((fields) =>
    JSON.stringify(widgets(fields)),
  );
  const cwd = folder({ 'versiongate.yaml': config, 'v1.yaml': older, 'v2.yaml': newer });
  const { code, stdout, stderr } = await runCommand(['verify'], { cwd });
  expect({ code, stdout: stdout.trim(), stderr }).toEqual({ code: 1, stdout: report.trim(), stderr: '' });
});

test('a warning fails only under --strict', async () => {
  const cwd = folder({
    'a.json': JSON.stringify(widgets({ 'name?': string })),
    'b.json': JSON.stringify(widgets({})),
  });
  const [plain, strict] = await Promise.all(
    [[], ['--strict']].map((more) => runCommand(['verify', 'a.json', 'b.json', '--json', ...more], { cwd })),
  );
  expect([plain.code, strict.code]).toEqual([0, 1]);
  expect(JSON.parse(plain.stdout).ok).toBe(true);
  expect(JSON.parse(strict.stdout)).toMatchObject({
    ok: false,
    findings: ['/widgets/{id}', '/widgets'].map((path) => ({
      severity: 'warning',
      kind: 'removed-field',
      method: 'GET',
      path,
    })),
  });
});

test('one field on 100 endpoints is one entry', async () => {
  const operations = Object.fromEntries(
    Array.from({ length: 100 }, (_, at) => [`GET /${at}`, giving(ref('Widget'))]),
  );
  const lines = renderReport([
    await verifyPair(
      api(operations, { Widget: object({ a: string }) }),
      api(operations, { Widget: object({}) }),
    ),
  ]);
  expect(lines.filter((line) => line.startsWith('error'))).toHaveLength(1);
  expect(lines.join('\n')).toMatch(/and 97 more endpoints.*Of 100 endpoints, 100 can break/s);
});

test('a config without documents is told what it needs', async () => {
  await expect(verifyWith([widgets({}), undefined], {})).rejects.toThrow(/openapi: v2.yaml/);
});
