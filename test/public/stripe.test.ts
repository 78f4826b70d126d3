import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';

const folder = process.env.VERSIONGATE_DATA;
if (!folder) throw new Error('Set VERSIONGATE_DATA to the folder that holds stripe-2019-10-17.json.');

const CONFIG = join(folder, '../examples/stripe-2019.yaml');
const sampleText = (version) => readFileSync(join(folder, `stripe-${version}.json`), 'utf8');
const older = JSON.parse(sampleText('2019-09-09')).resources;
const newer = JSON.parse(sampleText('2019-10-17')).resources;

/** The newer samples, with the six fields taken from the older ones. */
const expected = structuredClone(newer);
expected.customer.account_balance = older.customer.account_balance;
expected.invoice.billing = older.invoice.billing;
expected.subscription.billing = older.subscription.billing;
expected.subscription.start = older.subscription.start;
expected.subscription_schedule.billing = older.subscription_schedule.billing;
expected.person.relationship.account_opener = older.person.relationship.account_opener;
delete expected.person.relationship.representative;

const list = (data) => ({ object: 'list', data, has_more: false });
const nested = (samples) =>
  list([{ ...samples.customer, subscriptions: list([samples.subscription]) }, list(Object.values(samples))]);
const OLD_CALLER = { headers: { 'stripe-version': '2019-09-09' } };

describe.each(HOSTS)('$name', ({ start }) => {
  test('each sample alone gets the six older fields, and no other change', async () => {
    const gateway = await start(CONFIG, (req, res) => answering(newer[req.url.slice(1)])(req, res));
    expect(Object.keys(newer)).toHaveLength(103);
    for (const name of Object.keys(newer)) {
      expect((await gateway.send(`/${name}`, OLD_CALLER)).json, name).toStrictEqual(expected[name]);
    }
  });

  test('so do samples nested in lists and in each other', async () => {
    const gateway = await start(CONFIG, answering(nested(newer)));
    expect((await gateway.send('/v1/all', OLD_CALLER)).json).toStrictEqual(nested(expected));
  });

  test.each([{ 'stripe-version': '2019-10-17' }, {}])("%j gets the upstream's bytes", async (headers) => {
    const gateway = await start(CONFIG, answering(sampleText('2019-10-17')));
    expect((await gateway.send('/v1/all', { headers })).text).toBe(sampleText('2019-10-17'));
  });
});
