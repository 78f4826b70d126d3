import { expect, test } from 'vitest';
import { ConfigFiles } from '../../../src/config/files.js';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { configFile } from '../../support/files.js';
import { explained } from './support.js';

const FROM_TABLE = [{ table: { file: 't.csv', key: 'id', column: 'v' } }];

function fileWith(attribute, cells, delimiter = ',') {
  const rows = cells.map((cell, index) => `k${index}${delimiter}"${cell}"`);
  const metadata = { id: { from: [{ query: 'id' }] }, v: { from: FROM_TABLE, ...attribute } };
  return configFile(JSON.stringify({ metadata }), { 't.csv': [`id${delimiter}v`, ...rows].join('\n') });
}

async function read(attribute, cells, delimiter) {
  const file = fileWith(attribute, cells, delimiter);
  const values = [];
  for (const index of cells.keys())
    values.push((await explained(file, { url: `/?id=k${index}` })).values.v ?? null);
  const { warnings } = await loadSnapshot(file, 'app');
  return { values, warnings: warnings.map(({ message }) => message) };
}

test.each([
  ['date', ';', ['04.03.2024', '1.2.2024'], ['2024-03-04', '2024-02-01']],
  ['date', ',', ['04/03/2024', '25/11/2023', '2024-01-02'], ['2024-03-04', '2023-11-25', '2024-01-02']],
  ['date', ',', ['3/4/2024', '11/25/2023 12:00:00 AM'], ['2024-03-04', '2023-11-25']],
  [
    'date',
    ',',
    ['2024/3/4', '2024-03-04 00:00:00', '05-05-2024'],
    ['2024-03-04', '2024-03-04', '2024-05-05'],
  ],
  ['date', ',', ['4-Mar-2024', 'March 4, 2024', ''], ['2024-03-04', '2024-03-04', null]],
  ['number', ',', ['1,200.5', '1,200', '12,00,000'], [1200.5, 1200, 1_200_000]],
  ['number', ';', ['1.200', '1200,5', '\u22120,25'], [1200, 1200.5, -0.25]],
  ['number', ';', ['1.200', '1.5'], [1.2, 1.5]],
  ['number', ';', ['0.125', '7'], [0.125, 7]],
  ['number', ',', ['1.200', '7'], [1.2, 7]],
  ['number', '\t', ['1\u202f200,5', '1,5E+3'], [1200.5, 1500]],
  ['number', ';', ["1'200.50"], [1200.5]],
  ['number', ',', ['１２００．５', '7\0\0'], [1200.5, 7]],
  ['boolean', ';', ['WAHR', 'no', 'TRUE'], [true, false, true]],
  ['string', ';', ['04.03.2024', '1,200'], ['04.03.2024', '1,200']],
])('a %s column parted by %j reads %j', async (type, delimiter, cells, values) => {
  expect(await read({ type }, cells, delimiter)).toEqual({ values, warnings: [] });
});

test.each([
  [
    'date',
    ',',
    ['04/03/2024'],
    [null],
    'row 2: "04/03/2024" in v may be written with the day first (2024-03-04) or with the month first (2024-04-03)',
  ],
  [
    'number',
    ';',
    ['7', '1.200'],
    [7, 1.2],
    'row 3: "1.200" in v may be written with a decimal point (1.2) or with a decimal comma (1200)',
  ],
  ['number', ',', ['1,200'], [null], 'no other cell tells which. It counts as missing'],
  [
    'date',
    ',',
    ['25/11/2023', '11/25/2023'],
    [null, null],
    'row 3: "11/25/2023" in v is written with the month first, but t.csv, row 2 is written with the day first',
  ],
  [
    'number',
    ';',
    ['1.200', 'n/a', '0,5', '12%'],
    [1200, null, 0.5, null],
    'row 3: "n/a" in v is not a number, so it counts as missing (and so for 1 more)',
  ],
  ['date', ',', ['31.02.2024', '3/4/24', '25/11/2023 09:30'], [null, null, null], '(and so for 2 more)'],
  ['semver', ';', ['2,1'], [null], '"2,1" in v is not a semver'],
  ['string', ',', ['#N/A'], ['#N/A'], "a spreadsheet's error"],
  ['string', ',', ['1.23457E+15'], ['1.23457E+15'], 'a spreadsheet has rounded'],
])('a %s column parted by %j with %j names the cell', async (type, delimiter, cells, values, words) => {
  expect(await read({ type }, cells, delimiter)).toEqual({
    values,
    warnings: [expect.stringContaining(words)],
  });
});

test('a warning does not show a secret cell', async () => {
  const { warnings } = await read({ type: 'number', secret: true }, ['1.234', 'hush'], ';');
  expect(warnings).toHaveLength(2);
  expect(String(warnings)).not.toMatch(/234|hush/);
});

test('a cell that a pattern reads is left as it is', async () => {
  expect(await read({ type: 'number', pattern: '(\\d+) seats' }, ['5 seats'])).toEqual({
    values: [5],
    warnings: [],
  });
});

test('keys and versions are read in their spelling too', async () => {
  const config = {
    metadata: { id: { type: 'number', from: [{ query: 'id' }] } },
    versions: { scheme: 'date', from: FROM_TABLE, supported: ['2023-01-01', '2024-03-04'] },
  };
  const file = configFile(JSON.stringify(config), {
    't.csv': 'id;v\n1;01.01.2023\n1.000;04.03.2024\n1.000.000;',
  });
  expect((await explained(file, { url: '/?id=1000' })).version).toMatchObject({ served: '2024-03-04' });
});

test.each([
  ['\xd6\xd0\xce\xc4', ['doubtful-encoding']],
  ['m\xa8\xb9ller', ['doubtful-encoding']],
  ['Gr\xf6\xdfe \x80 informa\xe7\xe3o', []],
])('the bytes %j in a table or a config give %j', async (text, codes) => {
  const bytes = (content) => Buffer.from(content, 'latin1');
  const metadata = { id: { from: [{ query: 'id' }] }, v: { from: FROM_TABLE } };
  const table = configFile(JSON.stringify({ metadata }), { 't.csv': bytes(`id,v\na,${text}`) });
  for (const file of [table, configFile(bytes(`environment: ${text}`))])
    expect((await loadSnapshot(file, 'app')).warnings.map(({ code }) => code)).toEqual(codes);
});

test('a reload warns again of a table that has not changed', async () => {
  const file = fileWith({ type: 'number' }, ['many']);
  const { snapshot } = await loadSnapshot(file, 'app');
  const { warnings } = await loadSnapshot(file, 'app', { files: new ConfigFiles(file, snapshot.files) });
  expect(warnings).toMatchObject([{ code: 'doubtful-cell', path: 'metadata.v.from[0].table.file' }]);
});
