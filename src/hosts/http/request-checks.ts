import type { IncomingMessage } from 'node:http';
import { Refusal } from '../../http/refusal.js';

/** A host with an optional port (RFC 3986 §3.2.2 and §3.2.3). It may be empty. */
const HOST = /^(?:\[[\w:.%-]+\]|[\w.~%!$&'()*+,;=-]*)(?::\d*)?$/;

/** Refuses the requests that Node's parser accepts but RFC 9112 tells a server to reject. */
export function checkMessage({ headers, rawHeaders, httpVersion }: IncomingMessage): void {
  let hosts = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    if (name.length === 4 && name.toLowerCase() === 'host') hosts++;
  }
  if (hosts > 1 || (hosts === 0 && httpVersion !== '1.0') || !HOST.test(headers.host ?? '')) {
    throw new Refusal('invalid-request', 'The request needs exactly one valid Host header.');
  }
  const coding = headers['transfer-encoding'];
  if (coding !== undefined && coding.toLowerCase() !== 'chunked') {
    throw new Refusal('not-implemented', 'The only transfer coding that the gateway takes is chunked.');
  }
}

/** Whether the gateway itself must answer an OPTIONS or TRACE. If not, decrements Max-Forwards (RFC 9110 §7.6.2). */
export function isForGateway({ method, url, headers }: IncomingMessage): boolean {
  if (method !== 'OPTIONS' && method !== 'TRACE') return false;
  const hops = /^\d+$/.test(String(headers['max-forwards']))
    ? BigInt(headers['max-forwards'] as string)
    : undefined;
  if (hops) headers['max-forwards'] = String(hops - 1n);
  return hops === 0n || (url === '*' && method === 'OPTIONS');
}
