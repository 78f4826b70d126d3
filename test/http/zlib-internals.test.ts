import { createHash } from 'node:crypto';
import { createGunzip, createGzip, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { codingsOf, encode } from '../../src/http/codings.js';
import { ReusedZlib } from '../../src/http/zlib-internals.js';

const plain = fc.tuple(fc.json(), fc.nat(40)).map(([json, count]) => Buffer.from(json.repeat(count)));

function orError(run) {
  try {
    return run().toString('hex');
  } catch {
    return 'error';
  }
}

test('a reused context compresses each body as a new one would', () => {
  const zipper = new ReusedZlib(createGzip);
  const property = fc.property(plain, (bytes) =>
    zipper.run(bytes, bytes.length + 99).equals(gzipSync(bytes)),
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a reused context decompresses or refuses each body as a new one would, whatever came before', () => {
  const unzipper = new ReusedZlib(createGunzip);
  const damage = fc.constantFrom(
    (coded) => coded,
    (coded) => Buffer.concat([coded, coded]),
    (coded) => Buffer.concat([coded, Buffer.alloc(3)]),
    (coded) => Buffer.concat([coded, Buffer.from('more')]),
    (coded, at) => coded.subarray(0, 1 + (at % coded.length)),
    (coded, at) => coded.fill(0x55, at % coded.length, (at % coded.length) + 1),
  );
  const outcomes = new Set();
  const property = fc.property(
    plain,
    damage,
    fc.nat(),
    fc.constantFrom(64, 100_000),
    (bytes, alter, at, room) => {
      const coded = alter(gzipSync(bytes), at);
      const expected = orError(() => gunzipSync(coded, { maxOutputLength: room - 1 }));
      outcomes.add(expected === 'error');
      expect(orError(() => unzipper.run(coded, room))).toBe(expected);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 500 });
  expect(outcomes.size).toBe(2);
});

test.each([0, 1, 4096, 16_384])('%i bytes that cannot be compressed have room', async (outputLength) => {
  const noise = createHash('shake256', { outputLength }).digest();
  expect(gunzipSync(await encode(noise, codingsOf('gzip'))).equals(noise)).toBe(true);
});
