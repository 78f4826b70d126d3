import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectPath } from '../support/files.js';

const folder = process.env.VERSIONGATE_DATA;
if (!folder) throw new Error('Set VERSIONGATE_DATA to the data folder, which has examples/ beside it.');

test.each(['widgets.yaml', 'tenants.csv'])('config/widgets/%s is the acceptance file', (name) => {
  const shipped = readFileSync(projectPath(`config/widgets/${name}`), 'utf8');
  expect(shipped).toBe(readFileSync(join(folder, '../examples', name), 'utf8'));
});
