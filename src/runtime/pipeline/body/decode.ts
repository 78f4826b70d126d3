import { Readable } from 'node:stream';
import { checkSize } from '../../../http/body-error.js';
import { type Coding, decodeChunks, decodeIfSmall } from '../../../http/codings.js';
import { HeldBody, type Lease } from './held-body.js';

/** Each chunk costs a trip to the thread pool and a turn of the event loop, so these are four times Node's default. */
const LARGE_CHUNKS = { chunkSize: 64 * 1024 };

/** Decompresses a body, and counts the result against `lease`. Returns a promise unless the body is small. */
export function decode(coded: Buffer, codings: readonly Coding[], lease: Lease): Buffer | Promise<Buffer> {
  if (codings.length === 0 || coded.length === 0) return coded;
  const decoded = decodeIfSmall(coded, codings);
  if (!decoded) return decodeLarge(coded, codings, lease);
  checkSize(decoded.length, lease.limits);
  lease.reserve(decoded.length);
  return decoded;
}

/** The limits apply as decoded bytes appear, so a compression bomb is stopped early. */
async function decodeLarge(coded: Buffer, codings: readonly Coding[], lease: Lease): Promise<Buffer> {
  const decoded = new HeldBody(lease);
  for await (const chunk of decodeChunks(Readable.from([coded]), codings, LARGE_CHUNKS)) decoded.add(chunk);
  return decoded.take();
}
