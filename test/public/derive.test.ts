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

test.each([
  ['adyen/TransferService-v1', 'adyen/TransferService-v2'],
  ['adyen/TransferService-v2', 'adyen/TransferService-v3'],
  ['adyen/TransferService-v3', 'adyen/TransferService-v4'],
  ['adyen/BinLookupService-v53', 'adyen/BinLookupService-v54'],
  ['kubernetes/autoscaling-v2beta1', 'kubernetes/autoscaling-v2'],
  ['stripe/spec3-2019-09-09', 'stripe/spec3-2019-10-17'],
])('the draft from %s to %s gives a valid old document that passes verify', async (...names) => {
  const { config, guesses } = await draftConfig(
    ...names.map((name) => join(folder, 'openapi', `${name}.json`)),
  );
  const { snapshot } = await loadSnapshot(configFile(config), 'proxy');
  const { document, findings } = await deriveDocument(snapshot, snapshot.versions.catalogue.all[0].label);
  const text = toJson(document);
  await expectValid(JSON.parse(text));
  expect(findings.filter(({ severity }) => severity === 'error').map(({ message }) => message)).toEqual([]);
  const oldNames = guesses.filter(({ applied }) => applied).map(({ from }) => from.split('.').at(-1));
  expect(oldNames.filter((name) => !text.includes(`"${name}"`))).toEqual([]);
});
