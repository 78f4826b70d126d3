import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isCollection, isMap, parseDocument, visit } from 'yaml';
import { ConfigError, createGate } from '../../src/index.js';
import { configFile, projectPath } from '../support/files.js';
import { memoryLogger } from '../support/hosts.js';
import { WIDGETS_CONFIG } from '../support/widgets.js';

const VALUES = [
  ...['null', 'true', '0', '-1', '2.10', '.nan', '""', 'text', '__proto__', 'constructor', '$', '"*"'],
  ...['[]', '[null]', '[[]]', '{}', '{ a: 1 }', '{ __proto__: { a: 1 } }', '{ toString: 1 }'],
];
const KEYS = ['__proto__', 'constructor', 'toString', '<<', '', 'flag', 'route', 'version', 'default'];

const mutation = fc.record({
  at: fc.noBias(fc.nat()),
  kind: fc.constantFrom('drop', 'value', 'value', 'key'),
  value: fc.constantFrom(...VALUES),
  key: fc.constantFrom(...KEYS),
});

function mutate(document, { at, kind, value, key }) {
  const slots = [];
  visit(document, (_key, node) => {
    if (isCollection(node)) slots.push(...node.items.map((_, index) => [node, index]));
  });
  const [parent, index] = slots[at % slots.length];
  const replacement = parseDocument(value).contents;
  if (kind === 'drop') parent.items.splice(index, 1);
  else if (!isMap(parent)) parent.items[index] = replacement;
  else if (kind === 'key') parent.items[index].key = key;
  else parent.items[index].value = replacement;
}

test('a damaged config either loads or gives located errors', async () => {
  const original = parseDocument(readFileSync(WIDGETS_CONFIG, 'utf8'));
  const file = configFile('', { 'tenants.csv': readFileSync(projectPath('config/widgets/tenants.csv')) });
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.array(mutation, { minLength: 1, maxLength: 4 }), async (mutations) => {
    const document = original.clone();
    for (const each of mutations) mutate(document, each);
    writeFileSync(file, String(document));
    try {
      await (await createGate({ config: file, logger: memoryLogger() })).close();
      outcomes.add('loaded');
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      outcomes.add('rejected');
      expect(error.problems.length).toBeGreaterThan(0);
      for (const { line, column, fix } of error.problems) expect(line && column && fix).toBeTruthy();
      expect(error.message).not.toMatch(/undefined|\[object |Correct the value/);
    }
  });
  await fc.assert(property, { seed: 2, numRuns: 300 });
  expect([...outcomes].sort()).toEqual(['loaded', 'rejected']);
});
