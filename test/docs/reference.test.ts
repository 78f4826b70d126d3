import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { configSchema } from '../../src/config/schema/config.js';
import { STATUS_OF } from '../../src/http/refusal.js';
import { projectPath } from '../support/files.js';
import { openGate } from '../support/hosts.js';
import { PAGES, readPage } from './pages.js';

const found = (text, pattern) => [...text.matchAll(pattern)].map(([, first]) => first);

test('errors.md lists exactly the error codes, with their statuses', () => {
  const rows = [...readPage('docs/errors.md').prose.matchAll(/^\| `([\w-]+)` +\| (\d+) /gm)];
  expect(Object.fromEntries(rows.map(([, code, status]) => [code, Number(status)]))).toEqual(STATUS_OF);
});

test('metrics.md lists exactly the registered metrics', async () => {
  const registry = new Registry();
  await openGate({}, { registry });
  const registered = registry.getMetricsAsArray().map(({ name }) => name);
  expect(found(readPage('docs/metrics.md').prose, /^\| `(versiongate_\w+)`/gm).sort()).toEqual(
    registered.sort(),
  );
});

test('configuration.md lists exactly the top-level keys', () => {
  const table = readPage('docs/configuration.md').prose.split(/^## /m)[1];
  const keys = found(found(table, /^\| (.*?) \|/gm).join(), /`([$\w]+)[.\w]*`/g);
  expect(new Set(keys)).toEqual(new Set(Object.keys(configSchema.shape)));
});

test.each(PAGES)('the links of $path resolve', ({ path, prose }) => {
  for (const link of found(prose, /\]\((?!https?:)([^)\s]+)\)/g)) {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(path), file) : path;
    expect(existsSync(projectPath(target)), link).toBe(true);
    if (!anchor) continue;
    const slugs = found(readPage(target).prose, /^#+ (.*)/gm).map((heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
    expect(slugs, link).toContain(anchor);
  }
});

test('the index links to every page', () => {
  const linked = ['docs', 'docs/how-to'].flatMap((folder) =>
    found(readPage(`${folder}/README.md`).prose, /\]\(([^)#]+)\)/g).map((link) => join(folder, link)),
  );
  const unlinked = PAGES.map(({ path }) => path).filter((path) => !linked.includes(path));
  expect(unlinked).toEqual(['README.md', 'docs/README.md']);
});

test('every path that architecture.md names exists', () => {
  const paths = found(readPage('docs/architecture.md').prose, /`((?:src\/|test\/|\.ci\/|biome\.)[^`]*)`/g);
  expect(paths).toContain('src/core/decision/admit.ts');
  expect(paths.filter((path) => !existsSync(projectPath(path)))).toEqual([]);
});
