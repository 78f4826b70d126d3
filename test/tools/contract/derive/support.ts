import { compileErrors, validate } from '@readme/openapi-parser';
import { expect } from 'vitest';
import { deriveDocument } from '../../../../src/tools/contract/derive/derive.js';
import { toJson } from '../../../../src/tools/contract/derive/exact.js';
import { loadWith } from '../support.js';

/** Derives version 1.0.0 of a config whose only document is `newest`. `steps` counts the later versions. */
export async function deriveWith(newest, { steps = 1, ...config }) {
  const snapshot = await loadWith([...Array(steps).fill(undefined), newest], config);
  const { document, ...rest } = await deriveDocument(snapshot, '1.0.0');
  return { snapshot, document: JSON.parse(toJson(document)), ...rest };
}

export async function expectValid(document, about = '') {
  const result = await validate(structuredClone(document), { resolve: { external: false } });
  expect(result.valid ? '' : compileErrors(result), about).toBe('');
}
