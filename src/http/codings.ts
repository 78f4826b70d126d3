import { pipeline, type Transform } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { BodyError } from './body-error.js';
import { listMembers } from './headers.js';
import { ReusedZlib } from './zlib-internals.js';

/** A content coding. The `Sync` methods block, and are for small bodies, where streams cost more than the coding itself. */
export interface Coding {
  /** `start` is the first chunk of the encoded body, from which a decoder can tell the variant. */
  decoder(start: Buffer, options: DecoderOptions): Transform;
  /** The size that an encoded body claims to have when decoded, or a guess. Infinity if it could be any. */
  expectedSize(coded: Buffer): number;
  /** Throws if the body is invalid, and may throw if it has `room` bytes or more when decoded. */
  decodeSync(coded: Buffer, room: number): Buffer;
  encode(plain: Buffer): Promise<Buffer>;
  encodeSync(plain: Buffer): Buffer;
}

type DecoderOptions = Pick<zlib.ZlibOptions, 'chunkSize'>;

/** The largest bodies that are decoded and encoded without the thread pool. Either takes well under a millisecond. */
const MAX_SYNC_DECODED_BYTES = 128 * 1024;
const MAX_SYNC_ENCODED_BYTES = 16 * 1024;

/** Output chunks this small come from Node's Buffer pool, which saves an allocation for each body. */
const POOLED = { chunkSize: 1024 };

/** The default quality, 11, is meant for static files and takes seconds per megabyte. */
const BROTLI_QUALITY = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };
const POOLED_BROTLI = { ...POOLED, ...BROTLI_QUALITY };

/** Deflate does not give its size, and JSON seldom shrinks by more than this factor. */
const LIKELY_DEFLATE_RATIO = 16;

/** More than gzip's header, trailer and block headers add to a small body that cannot be compressed. */
const GZIP_OVERHEAD = 64;

const compressBrotli = promisify(zlib.brotliCompress);
const zipper = new ReusedZlib(zlib.createGzip);
const unzipper = new ReusedZlib(zlib.createGunzip);

const inOneChunk = (room: number): zlib.ZlibOptions => ({ chunkSize: room, maxOutputLength: room });

const gzip: Coding = {
  decoder: (_start, options) => zlib.createGunzip(options),
  // The last four bytes hold the size (RFC 1952 §2.3.1).
  expectedSize: (coded) => (coded.length < 4 ? Infinity : coded.readUInt32LE(coded.length - 4)),
  decodeSync: (coded, room) => unzipper.run(coded, room),
  encode: promisify(zlib.gzip),
  encodeSync: (plain) => zipper.run(plain, plain.length + GZIP_OVERHEAD),
};

const deflate: Coding = {
  decoder: (start, options) => (isWrapped(start) ? zlib.createInflate : zlib.createInflateRaw)(options),
  expectedSize: (coded) => coded.length * LIKELY_DEFLATE_RATIO,
  decodeSync: (coded, room) =>
    (isWrapped(coded) ? zlib.inflateSync : zlib.inflateRawSync)(coded, inOneChunk(room)),
  encode: promisify(zlib.deflate),
  encodeSync: (plain) => zlib.deflateSync(plain, POOLED),
};

const brotli: Coding = {
  decoder: (_start, options) => zlib.createBrotliDecompress(options),
  expectedSize: sizeOfOnlyMetaBlock,
  decodeSync: (coded, room) => zlib.brotliDecompressSync(coded, inOneChunk(room)),
  encode: (plain) => compressBrotli(plain, BROTLI_QUALITY),
  encodeSync: (plain) => zlib.brotliCompressSync(plain, POOLED_BROTLI),
};

const CODINGS = new Map<string, Coding>([
  ['gzip', gzip],
  ['x-gzip', gzip],
  ['deflate', deflate],
  ['br', brotli],
]);

/** Some senders of deflate leave out the zlib wrapper (RFC 9110 §8.4.1.2), whose first byte names method 8. */
function isWrapped(start: Buffer): boolean {
  return ((start[0] ?? 0) & 0x0f) === 8;
}

/**
 * The decoded size of a Brotli body whose first meta-block is also its last (RFC 7932 §9.1, §9.2). No guess will do for
 * the others: the decoder fills its window, of up to 16 MB, before it gives any output that a limit could stop.
 */
function sizeOfOnlyMetaBlock(coded: Buffer): number {
  if (coded.length < 4) return Infinity;
  const bits = coded.readUInt32LE(0);
  const windowFieldBits = (bits & 0b1) === 0 ? 1 : (bits & 0b1110) === 0 ? 7 : 4;
  const header = bits >>> windowFieldBits;
  const isLastAndNotEmpty = (header & 0b11) === 0b01;
  const lengthFieldBits = 16 + 4 * ((header >>> 2) & 0b11);
  if (!isLastAndNotEmpty || lengthFieldBits > 20) return Infinity;
  return ((header >>> 4) & ((1 << lengthFieldBits) - 1)) + 1;
}

const MAX_CODINGS = 3;
const NONE: readonly Coding[] = [];

/** The codings of a `Content-Encoding` value, in the order in which they were applied. */
export function codingsOf(contentEncoding: string | undefined): readonly Coding[] {
  if (contentEncoding === undefined) return NONE;
  // Nearly every value is just a name, so spare it the regular expression.
  const only = CODINGS.get(contentEncoding);
  if (only) return [only];
  const names = listMembers(contentEncoding.toLowerCase()).filter((name) => name !== 'identity');
  const codings = names.map((name) => CODINGS.get(name));
  if (codings.length > MAX_CODINGS || !codings.every((coding) => coding !== undefined)) {
    throw new BodyError('unsupported', 'has a Content-Encoding other than gzip, deflate or br');
  }
  return codings;
}

/** Clients send few different values, and short ones. */
const decodableByAccepted = new LRUCache<string, string>({
  max: 100,
  maxEntrySize: 100,
  sizeCalculation: (_decodable, accepted) => accepted.length,
});

/** An `Accept-Encoding` value without the codings that the gateway cannot undo. */
export function decodableOnly(acceptEncoding: string | undefined): string {
  if (!acceptEncoding) return 'identity';
  let decodable = decodableByAccepted.get(acceptEncoding);
  if (decodable === undefined) {
    const members = listMembers(acceptEncoding).filter((member) =>
      CODINGS.has(member.replace(/;.*/, '').trim().toLowerCase()),
    );
    decodable = members.join(', ') || 'identity';
    decodableByAccepted.set(acceptEncoding, decodable);
  }
  return decodable;
}

export function decodeChunks(
  chunks: AsyncIterable<Buffer>,
  codings: readonly Coding[],
  options: DecoderOptions = {},
): AsyncIterable<Buffer> {
  return codings.reduceRight((coded, coding) => decodeOne(coded, coding, options), chunks);
}

async function* decodeOne(
  chunks: AsyncIterable<Buffer>,
  coding: Coding,
  options: DecoderOptions,
): AsyncGenerator<Buffer> {
  const rest = chunks[Symbol.asyncIterator]();
  const first = await rest.next();
  if (first.done) return;
  const decoder = coding.decoder(first.value, options);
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

/**
 * Decodes a small body at once. Returns undefined for any other, and for one that is invalid or larger than it claims,
 * so that only `decodeChunks` ever judges a body.
 */
export function decodeIfSmall(coded: Buffer, codings: readonly Coding[]): Buffer | undefined {
  const [coding] = codings;
  if (!coding || codings.length > 1 || coded.length > MAX_SYNC_DECODED_BYTES) return undefined;
  const size = coding.expectedSize(coded);
  if (size > MAX_SYNC_DECODED_BYTES) return undefined;
  // With a byte to spare, zlib sees that the output is complete, and asks for no second chunk.
  const room = Math.max(size + 1, zlib.constants.Z_MIN_CHUNK);
  try {
    return coding.decodeSync(coded, room);
  } catch {
    return undefined;
  }
}

/** Returns a promise unless the body is small. */
export function encode(plain: Buffer, codings: readonly Coding[]): Buffer | Promise<Buffer> {
  if (codings.length === 0) return plain;
  if (plain.length > MAX_SYNC_ENCODED_BYTES) return encodeInThreadPool(plain, codings);
  return codings.reduce((bytes, coding) => coding.encodeSync(bytes), plain);
}

async function encodeInThreadPool(plain: Buffer, codings: readonly Coding[]): Promise<Buffer> {
  let bytes = plain;
  for (const coding of codings) bytes = await coding.encode(bytes);
  return bytes;
}
