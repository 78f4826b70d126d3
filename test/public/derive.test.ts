import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { deriveDocument } from '../../src/tools/contract/derive/derive.js';
import { toJson } from '../../src/tools/contract/derive/exact.js';
import { draftConfig } from '../../src/tools/contract/draft/draft.js';
import { configFile } from '../support/files.js';
import { expectValid } from '../tools/contract/derive/support.js';

const folder = process.env.VERSIONGATE_DATA;
if (!folder) throw new Error('Set VERSIONGATE_DATA to the folder that holds openapi/.');

/** Derives the older of two documents from the newer one and their draft. The result must be valid OpenAPI. */
async function deriveByDraft(...names) {
  const { config, guesses } = await draftConfig(
    ...names.map((name) => join(folder, 'openapi', `${name}.json`)),
  );
  const { snapshot } = await loadSnapshot(configFile(config), 'proxy');
  const { document, findings } = await deriveDocument(snapshot, snapshot.versions.catalogue.all[0].label);
  const text = toJson(document);
  await expectValid(JSON.parse(text));
  const errors = findings.filter(({ severity }) => severity === 'error');
  return { text, guesses, brokenFields: [...new Set(errors.map(({ schemaField }) => schemaField))] };
}

test.each([
  ['adyen/TransferService-v1', 'adyen/TransferService-v2'],
  ['adyen/TransferService-v2', 'adyen/TransferService-v3'],
  ['adyen/TransferService-v3', 'adyen/TransferService-v4'],
  ['adyen/BinLookupService-v53', 'adyen/BinLookupService-v54'],
  ['stripe/spec3-2019-09-09', 'stripe/spec3-2019-10-17'],
])('the document derived for %s has the old names, and passes verify', async (older, newer) => {
  const { text, guesses, brokenFields } = await deriveByDraft(older, newer);
  expect(brokenFields).toEqual([]);
  const oldNames = guesses.filter(({ applied }) => applied).map(({ from }) => `${from}`.split('.').at(-1));
  expect(oldNames.filter((name) => !text.includes(`"${name}"`))).toEqual([]);
});

test('a draft that cannot supply a required field gives a valid document, and says what is missing', async () => {
  const { brokenFields } = await deriveByDraft('kubernetes/autoscaling-v2beta1', 'kubernetes/autoscaling-v2');
  expect(brokenFields).toEqual([
    'io.k8s.api.autoscaling.v2.ObjectMetricSource.target',
    'io.k8s.api.autoscaling.v2.MetricTarget.type',
  ]);
});
