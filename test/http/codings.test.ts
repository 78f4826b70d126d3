import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { codingsOf, decodeChunks, decodeIfSmall, encode } from '../../src/http/codings.js';

const { BROTLI_PARAM_LGWIN, BROTLI_PARAM_QUALITY, BROTLI_OPERATION_FLUSH } = zlib.constants;
const brotli = (plain, window = 22, options = {}) =>
  zlib.brotliCompressSync(plain, {
    params: { [BROTLI_PARAM_QUALITY]: 4, [BROTLI_PARAM_LGWIN]: window },
    ...options,
  });

const SENDERS = [
  ['gzip', zlib.gzipSync],
  ['deflate', zlib.deflateSync],
  ['deflate', zlib.deflateRawSync],
  ['br', brotli],
] as const;

const list = (bytes) =>
  Buffer.from(JSON.stringify(Array.from({ length: bytes }, (_, n) => n * 7919)).slice(0, bytes));
const streamed = (coded, name) => buffer(decodeChunks(Readable.from([coded]), codingsOf(name)));

describe('decodeIfSmall', () => {
  test.each(SENDERS)('decodes a small body in %s, and leaves a large one', (name, compress) => {
    for (const plain of [list(2000), list(100_000)].slice(0, name === 'deflate' ? 1 : 2))
      expect(decodeIfSmall(compress(plain), codingsOf(name))?.equals(plain)).toBe(true);
    expect(decodeIfSmall(compress(Buffer.alloc(1e6)), codingsOf(name))).toBeUndefined();
  });

  test.each([10, 15, 16, 17, 18, 24])(
    'reads the size of a Brotli body with a window of %i bits',
    (window) => {
      expect(codingsOf('br')[0].expectedSize(brotli(list(900), window))).toBe(900);
    },
  );

  test('leaves a Brotli body whose first meta-block is not its last', () => {
    const unfinished = brotli(list(900), 24, { finishFlush: BROTLI_OPERATION_FLUSH });
    const emptyLastBlock = Buffer.of(0b11);
    const coded = Buffer.concat([unfinished, emptyLastBlock]);
    expect(zlib.brotliDecompressSync(coded)).toEqual(list(900));
    expect(decodeIfSmall(coded, codingsOf('br'))).toBeUndefined();
  });

  test('leaves a gzip body that is larger than its last member says', () => {
    const coded = Buffer.concat([zlib.gzipSync(Buffer.alloc(1e6)), zlib.gzipSync('{}')]);
    expect(decodeIfSmall(coded, codingsOf('gzip'))).toBeUndefined();
  });

  test('never gives what the stream would not, for whole, cut, extended or damaged bodies', async () => {
    const damage = fc.oneof(
      fc.constant((coded) => coded),
      fc.constant((coded) => Buffer.concat([coded, coded])),
      fc.nat().map((at) => (coded) => coded.subarray(0, 1 + (at % coded.length))),
      fc.uint8Array().map((tail) => (coded) => Buffer.concat([coded, tail])),
      fc
        .nat()
        .map((at) => (coded) => coded.map((byte, index) => (index === at % coded.length ? ~byte : byte))),
    );
    let decodedAtOnce = 0;
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...SENDERS),
        fc.json(),
        damage,
        async ([name, compress], text, harm) => {
          const coded = harm(compress(Buffer.from(text)));
          const small = decodeIfSmall(coded, codingsOf(name));
          if (!small) return;
          decodedAtOnce++;
          expect(small).toEqual(await streamed(coded, name));
        },
      ),
      { seed: 16, numRuns: 500 },
    );
    expect(decodedAtOnce).toBeGreaterThan(100);
  });
});

describe('encode', () => {
  test.each(['gzip', 'deflate', 'br', 'gzip, br'])('blocks only for a small body in %s', async (name) => {
    const [small, large] = [list(10_000), list(50_000)];
    const [atOnce, later] = [small, large].map((plain) => encode(plain, codingsOf(name)));
    expect(atOnce).toBeInstanceOf(Buffer);
    expect(later).toBeInstanceOf(Promise);
    expect((await streamed(atOnce, name)).equals(small)).toBe(true);
    expect((await streamed(await later, name)).equals(large)).toBe(true);
  });
});
