import { Readable } from 'node:stream';
import { type Coding, decodeChunks } from '../../../http/codings.js';
import { HeldBody, type Lease } from './held-body.js';

/** Decompresses a body. The limits apply as decoded bytes appear, so a compression bomb is stopped early. */
export async function decode(coded: Buffer, codings: readonly Coding[], lease: Lease): Promise<Buffer> {
  if (codings.length === 0 || coded.length === 0) return coded;
  const decoded = new HeldBody(lease);
  for await (const chunk of decodeChunks(Readable.from([coded]), codings)) decoded.add(chunk);
  return decoded.take();
}
