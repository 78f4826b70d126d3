import { expect, test } from 'vitest';
import { runCommand } from '../support/command.js';
import { configFile } from '../support/files.js';
import { WIDGETS_CONFIG } from '../support/widgets.js';

test('changelog lists the changes and the dates of each version, newest first', async () => {
  expect(await runCommand(['changelog', '-c', WIDGETS_CONFIG])).toMatchObject({
    code: 0,
    stdout: `# API changelog

## 3.0.0

- name is now display_name, price is an object, and enabled is now active.

## 2.0.0

- Widgets are identified by UUID. The integer moves to legacy_id.

## 1.0.0

Deprecated: 2024-06-01. Sunset: 2099-12-01. [Migration guide](<https://api.example.com/docs/migration-guide>)

The oldest supported version.
`,
  });
  const { versions } = JSON.parse((await runCommand(['changelog', '--json', '-c', WIDGETS_CONFIG])).stdout);
  expect(versions).toMatchObject([
    { changes: [{ id: '3.0.0:widget' }] },
    { version: '2.0.0' },
    { deprecated: '2024-06-01', changes: [] },
  ]);
});

test("changelog gives each version's prefix and media type", async () => {
  const from = '[path: /api/:version, mediaType: "application/vnd.acme.{version}+json"]';
  const { stdout } = await runCommand([
    'changelog',
    '-c',
    configFile(`versions: { from: ${from}, supported: [v1] }`),
  ]);
  expect(stdout).toContain('Paths start with `/api/v1`. Media type: `application/vnd.acme.v1+json`.');
});
