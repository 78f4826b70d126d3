import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { readDocument } from '../../src/core/openapi/document.js';
import { verifyConfig } from '../../src/tools/contract/verify/config.js';
import { verifyDocuments } from '../../src/tools/contract/verify/documents.js';

const folder = process.env.VERSIONGATE_DATA;
if (!folder) throw new Error('Set VERSIONGATE_DATA to the folder that holds openapi/.');

const read = (name) => readDocument(join(folder, 'openapi', name));
const fieldsOf = ({ findings }) =>
  findings.filter(({ direction }) => direction === 'response').map(({ schemaField }) => schemaField);

describe("Stripe's two documents", () => {
  const RESTORED = [
    'customer.account_balance',
    'invoice.billing',
    'subscription.billing',
    'subscription.start',
    'subscription_schedule.billing',
    'person_relationship.account_opener',
  ];

  async function verifyExample(edit = (change) => change) {
    const { versions, resources, changes } = parse(
      readFileSync(join(folder, '../examples/stripe-2019.yaml'), 'utf8'),
    );
    const supported = versions.supported.map((version) => ({
      version,
      openapi: join(folder, `openapi/stripe/spec3-${version}.json`),
    }));
    const { snapshot } = await loadSnapshot(
      { versions: { ...versions, supported }, resources, changes: changes.map(edit) },
      'app',
    );
    return (await verifyConfig(snapshot))[0];
  }

  test('without changes, six response fields are missing, and each error has an example', async () => {
    const verdict = await verifyDocuments(
      await read('stripe/spec3-2019-09-09.json'),
      await read('stripe/spec3-2019-10-17.json'),
    );
    expect([...new Set(fieldsOf(verdict))]).toEqual(expect.arrayContaining(RESTORED));
    const shown = new Set(verdict.findings.filter(({ example }) => example).map(({ message }) => message));
    const errors = verdict.findings.filter(
      ({ severity, kind }) => severity === 'error' && kind !== 'endpoint',
    );
    expect(errors.filter(({ message }) => !shown.has(message))).toEqual([]);
  });

  test('the example restores them, and what it leaves out is reported', async () => {
    const verdict = await verifyExample();
    expect(fieldsOf(verdict).filter((field) => RESTORED.includes(field))).toEqual([]);
    expect([...new Set(verdict.findings.map(({ message }) => message.split(': ')[0]))]).toEqual(
      expect.arrayContaining([
        'subscription_schedule.renewal_behavior',
        'tax_id.type',
        // Requests do not have the field `object`, by which the example finds its resources.
        'request field account_balance',
        'query parameter billing',
        // An error can hold a subscription, and the example's changes are only for successes.
        'subscription',
      ]),
    );
  });

  test('with statuses, error responses are restored too', async () => {
    const { findings } = await verifyExample((change) => ({ ...change, statuses: ['2xx', '4xx', '5xx'] }));
    expect(
      findings.filter(({ kind, schemaField }) => kind === 'status' || RESTORED.includes(schemaField)),
    ).toEqual([]);
  });
});

test.each([
  'stripe/spec3-2019-10-17.json',
  'adyen/TransferService-v4.json',
  'adyen/BinLookupService-v54.json',
  'kubernetes/autoscaling-v2.json',
])('%s does not break itself', async (name) => {
  const { findings, endpoints } = await verifyDocuments(await read(name), await read(name));
  expect(findings).toEqual([]);
  expect(endpoints.proved).toBeGreaterThan(1);
});

test.each([
  ['adyen/BinLookupService-v53.json', 'adyen/BinLookupService-v54.json'],
  ['kubernetes/autoscaling-v2beta1.json', 'kubernetes/autoscaling-v2.json'],
])('the endpoints of %s are found in the next version', async (older, newer) => {
  const { findings, notes } = await verifyDocuments(await read(older), await read(newer));
  expect(notes).toEqual([expect.stringContaining('The version is in the path')]);
  expect(findings.filter(({ kind }) => kind === 'endpoint')).toEqual([]);
});
