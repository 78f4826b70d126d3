import { expect, test } from 'vitest';
import { ConfigFiles } from '../../../src/config/files.js';
import { Place } from '../../../src/config/place.js';
import { Tables } from '../../../src/core/metadata/tables.js';
import { configFile } from '../../support/files.js';
import { explained } from './support.js';

async function lookUp(file, content, secret = false) {
  const metadata = {
    tenantId: { from: [{ query: 't' }], secret },
    tier: { from: [{ table: { file, key: 'tenantId', column: 'tier' } }] },
  };
  return (await explained(configFile(JSON.stringify({ metadata }), { [file]: content }), { url: '/?t=2.10' }))
    .values.tier;
}

const CLEAN = 'tenantId,tier\n2.10,é€\n';
const MANY = Array.from({ length: 20_000 }, (_, row) => `{"tenantId":${row},"tier":"a"},\n`).join('');

test.each([
  ['t.csv', `\uFEFF${CLEAN}`],
  ['t.csv', Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
  ['t.csv', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['t.csv', Buffer.from('tenantId;tier\r\n2.10;\xe9\x80\r\n', 'latin1')],
  ['t.csv', 'sep=;\r"Big" tenants, 2025\r;;\r Tenant ID ; TIER ;\r\r;;\n 2.10\u00a0; "é€" ;\r\n'],
  ['t.csv', 'note\ttenant_id\ttier\n\t="2.10"\té€'],
  ['t.json', '[{"Tenant ID": 2.10, "x": {"a": [1, "]"]}, "Tier": "é€"}, null]'],
  ['t.json', '{"a\\"": "b", "2.10": {"tier": "é€"}}'],
  ['t.json', '[{tenantId: 2.10, tier: é€,},]'],
  ['t.json', `[${MANY}{"tenantId":2.10,"tier":"é€"}]`],
  ['t.yaml', '\uFEFF2.10: é€\r\n'],
])('%s, as saved in way %#, reads the same', async (file, content) => {
  expect(await lookUp(file, content)).toBe('é€');
});

test.each([
  ['t.csv', 'tenantId,tier\n\na,1\na,2', 'row 4: the key "a" appears twice'],
  ['t.csv', 'tenantId,tier,tier\n', 'the column "tier" appears twice'],
  ['t.csv', 'Title\ntenantId;plan\n', 'has no column "tier"'],
  ['t.csv', 'tenantId,tier\nAcme, Inc,1', 'row 2: it has more cells'],
  ['t.csv', 'tenantId,tier\n"a,1\nb,2', 'row 2: a quote is not closed'],
  ['t.csv', Buffer.from('tenantId,tier\n\xc3\xbc,1\n\xe9,2', 'latin1'), 'partly UTF-8, but line 3'],
  ['t.csv', 'PK\x03\x04', 'is a workbook'],
  ['t.json', '{"a": 1,\n"a": 2}', ':2: the key "a" appears twice'],
  ['t.json', '[{"tenantId": 1, "tier": 1, "tier": 2}]', 'appears twice'],
  ['t.json', `[${MANY}{"tenantId":`, ':20001: this is not valid JSON'],
])('%s with fault %# names the cause', async (file, content, message) => {
  await expect(lookUp(file, content)).rejects.toThrow(message);
});

test.each(['tenantId,tier\nhush,1\nhush,2', 'hush,1\n'])(
  'an error does not show the secret keys in %j',
  async (content) => {
    const { message } = await lookUp('t.csv', content, true).catch((error) => error);
    expect(message).toContain('t.csv');
    expect(message).not.toContain('hush');
  },
);

test('a key with a combining accent is found by its usual spelling', async () => {
  const files = new ConfigFiles(configFile('', { 't.csv': 'id,tier\nu\u0308,a' }));
  const table = { file: 't.csv', key: 'id', column: 'tier' };
  const rows = await new Tables(files, { id: { type: 'string' } }).column('tier', table, new Place());
  expect(rows.get('\u00fc')).toBe('a');
});

test('a reload does not parse an unchanged table again', async () => {
  const config = configFile('', { 't.csv': CLEAN });
  const table = { file: 't.csv', key: 'tenantId', column: 'tier' };
  const load = (files) =>
    new Tables(files, { tenantId: { type: 'string' } }).column('tier', table, new Place());
  const first = new ConfigFiles(config);
  const rows = await load(first);
  expect(await load(new ConfigFiles(config, first))).toBe(rows);
});
