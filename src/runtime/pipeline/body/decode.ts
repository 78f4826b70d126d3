import { Readable } from 'node:stream';
import { type Coding, decodeChunks, decodeIfSmall } from '../../../http/codings.js';
import { HeldBody, type Lease } from './held-body.js';

/** Each chunk costs a trip to the thread pool and a turn of the event loop, so these are four times Node's default. */
const LARGE_CHUNKS = { chunkSize: 64 * 1024 };

/** Decompresses a body. The limits apply as decoded bytes appear, so a compression bomb is stopped early. */
export async function decode(coded: Buffer, codings: readonly Coding[], lease: Lease): Promise<Buffer> {
  if (codings.length === 0 || coded.length === 0) return coded;
  const decoded = new HeldBody(lease);
  const small = decodeIfSmall(coded, codings);
  if (small) decoded.add(small);
  else
    for await (const chunk of decodeChunks(Readable.from([coded]), codings, LARGE_CHUNKS)) decoded.add(chunk);
  return decoded.take();
}
