import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { readPage } from '../docs/pages.js';
import { runCommand } from '../support/command.js';
import { folder } from '../support/files.js';

const [newest, config, ending] = readPage('docs/old-documents.md').blocks.map(({ code }) => code);

test("the config in the docs gives the docs' document, which verify proves", async () => {
  const files = { 'versiongate.yaml': config, 'v2.yaml': newest };
  const { code, stdout, stderr } = await runCommand(['openapi', '1.0.0', '--strict'], { cwd: folder(files) });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout.slice(stdout.indexOf('components:\n')).trim()).toBe(ending.trim());

  const withBoth = config.replace('[1.0.0,', '[{ version: 1.0.0, openapi: v1.yaml },');
  const cwd = folder({ ...files, 'versiongate.yaml': withBoth, 'v1.yaml': stdout });
  expect(await runCommand(['verify'], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('0 errors'),
  });
});

test('a type that no change tells is a warning, which fails under --strict', async () => {
  const cwd = folder({ 'versiongate.yaml': config.replace(', value: 0', ''), 'v2.yaml': newest });
  const { code, stdout, stderr } = await runCommand(['openapi', '1.0.0', '--strict', '--json'], { cwd });
  const sentence = 'The type of stock is not known, as it was removed in 2.0.0.';
  expect([code, stderr]).toEqual([1, `warning: components.schemas.Widget.properties.stock: ${sentence}\n`]);
  expect(JSON.parse(stdout).components.schemas.Widget.properties.stock).toEqual({
    description: sentence,
    'x-versiongate-unknown': sentence,
  });
});

test('JSON stays JSON, and a number keeps its digits', async () => {
  const big = '"x-id":9007199254740993';
  const cwd = folder({
    'versiongate.yaml': config.replace('v2.yaml', 'v2.json'),
    'v2.json': JSON.stringify(parse(newest)).replace('{', `{${big},`),
  });
  const { stdout } = await runCommand(['openapi', '1.0.0'], { cwd });
  expect(JSON.parse(stdout).info.version).toBe('1.0.0');
  expect(stdout.replaceAll(' ', '')).toContain(big);
});
