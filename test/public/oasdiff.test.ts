import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { verifyPair } from '../tools/contract/support.js';

const folder = process.env.VERSIONGATE_DATA;
if (!folder) throw new Error('Set VERSIONGATE_DATA to the folder that holds openapi/oasdiff-cases.json.');

const all = JSON.parse(readFileSync(join(folder, 'openapi/oasdiff-cases.json'), 'utf8'));
const cases = (all.cases ?? all).filter(({ note }) => !note);

/** Where `verify` disagrees with oasdiff, and why. */
const DIFFERENT = {
  // A response field loses its pattern, so the service may send what old callers reject. The example shows it.
  TestBreaking_DeletePatten: 'ERR',
  // In both, the new member of `allOf` adds only optional fields, which no old request has.
  TestBreaking_RequestPropertyAllOfAdded: 'NONE',
  TestRequestPropertyAllOfAdded_WithSources_Inline: 'NONE',
};

test('the cases are all there', () => expect(cases).toHaveLength(123));

test.each(cases)('$name: $level', async ({ name, level, base, revision }) => {
  const { findings } = await verifyPair(base, revision);
  const hasError = findings.some(({ severity }) => severity === 'error');
  const expected = DIFFERENT[name] ?? level;
  if (expected === 'WARN') expect(findings).not.toEqual([]);
  else expect(hasError).toBe(expected === 'ERR');
});
