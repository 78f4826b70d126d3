import { pipeline, type Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { BodyError } from './body-error.js';
import { listMembers } from './headers.js';

export interface Coding {
  /** `start` is the first chunk of the encoded body, from which a decoder can tell the variant. */
  decoder(start: Buffer): Transform;
  encoder(): Transform;
}

const gzip: Coding = { decoder: () => zlib.createGunzip(), encoder: () => zlib.createGzip() };

const CODINGS = new Map<string, Coding>([
  ['gzip', gzip],
  ['x-gzip', gzip],
  [
    'deflate',
    {
      // Some senders leave out the zlib wrapper (RFC 9110 §8.4.1.2), whose first byte names method 8.
      decoder: (start) => (((start[0] ?? 0) & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw()),
      encoder: () => zlib.createDeflate(),
    },
  ],
  [
    'br',
    {
      decoder: () => zlib.createBrotliDecompress(),
      // The default quality, 11, is meant for static files and takes seconds per megabyte.
      encoder: () => zlib.createBrotliCompress({ params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } }),
    },
  ],
]);

const MAX_CODINGS = 3;
const NONE: readonly Coding[] = [];

/** The codings of a `Content-Encoding` value, in the order in which they were applied. */
export function codingsOf(contentEncoding: string | undefined): readonly Coding[] {
  if (contentEncoding === undefined) return NONE;
  const names = listMembers(contentEncoding.toLowerCase()).filter((name) => name !== 'identity');
  const codings = names.flatMap((name) => CODINGS.get(name) ?? []);
  if (codings.length < names.length || codings.length > MAX_CODINGS) {
    throw new BodyError('unsupported', 'has a Content-Encoding other than gzip, deflate or br');
  }
  return codings;
}

/** An `Accept-Encoding` value without the codings that the gateway cannot undo. */
export function decodableOnly(acceptEncoding: string | undefined): string {
  const members = listMembers(acceptEncoding).filter((member) =>
    CODINGS.has(member.replace(/;.*/, '').trim().toLowerCase()),
  );
  return members.join(', ') || 'identity';
}

export function decodeChunks(
  chunks: AsyncIterable<Buffer>,
  codings: readonly Coding[],
): AsyncIterable<Buffer> {
  return codings.reduceRight(decodeOne, chunks);
}

async function* decodeOne(chunks: AsyncIterable<Buffer>, coding: Coding): AsyncGenerator<Buffer> {
  const rest = chunks[Symbol.asyncIterator]();
  const first = await rest.next();
  if (first.done) return;
  const decoder = coding.decoder(first.value);
  decoder.write(first.value);
  try {
    // The callback can be empty: an error in the pipeline also destroys the decoder, and is thrown here.
    yield* pipeline({ [Symbol.asyncIterator]: () => rest }, decoder, () => {});
  } catch (cause) {
    throw cause instanceof BodyError
      ? cause
      : new BodyError('invalid', 'does not match its Content-Encoding', { cause });
  }
}

export async function encode(plain: Buffer, codings: readonly Coding[]): Promise<Buffer> {
  let bytes = plain;
  for (const coding of codings) bytes = await buffer(coding.encoder().end(bytes));
  return bytes;
}
