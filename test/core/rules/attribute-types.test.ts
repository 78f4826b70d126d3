import { expect, test } from 'vitest';
import { normalise } from '../../../src/core/rules/attribute-types.js';

test.each([
  ['semver', 'v2', '2.0.0'],
  ['semver', ' 2.10 ', '2.10.0'],
  ['semver', '3.5-rc.1', '3.5.0-rc.1'],
  ['semver', 'V3.5.0+build.7', '3.5.0'],
  ['semver', '4.1.0.2210', '4.1.0'],
  ['semver', '4.1.0.2210-beta', '4.1.0-beta'],
  ['semver', '4.1 (2210)', '4.1.0'],
  ['semver', '24.04.1', '24.4.1'],
  ['date', '2024-09-01-preview', '2024-09-01'],
  ['date', '2024-02-29', '2024-02-29'],
  ['date', '20240415', '2024-04-15'],
  ['date', '2025-03-31.basil', '2025-03-31'],
  ['date', '2024-01-01t01:00:00+02:00', '2023-12-31T23:00:00.000Z'],
  ['number', '-2.50', -2.5],
  ['number', '007', 7],
  ['boolean', 'TRUE', true],
  ['boolean', '0', false],
  ['list', ' a, b ,,c', ['a', 'b', 'c']],
  ['string', '007', '007'],
] as const)('%s %j is %j', (type, text, value) => {
  expect(normalise(type, text)).toEqual(value);
});

const GARBAGE = {
  semver: [
    '',
    'latest',
    '1.2.3.4.5',
    '01.2.3',
    '2023-11-01',
    '2.x',
    '9'.repeat(30),
    `1.0.0-${'a'.repeat(200)}`,
  ],
  date: [
    '2023-02-29',
    '2023-13-01',
    '2023-1101',
    '2023-02-30T00:00:00Z',
    '2023-01-01T24:00:00Z',
    '2023-01-01T10:00:00',
  ],
  number: ['', ' ', '0x10', 'Infinity', '1e999', '1,5'],
  boolean: ['yes', '', 'constructor'],
  list: ['a,'.repeat(10_000)],
};

test.each(Object.entries(GARBAGE))('what is not a %s is refused', (type, texts) => {
  expect(texts.filter((text) => normalise(type as never, text) !== undefined)).toEqual([]);
});
