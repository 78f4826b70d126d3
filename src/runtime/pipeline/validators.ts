import { headerText, listMembers, type RequestHeaders, type ResponseHeaders } from '../../http/headers.js';

/*
 * One upstream ETag stands for several bodies, one per chain of changes (RFC 9110 §8.8.3). Each gets the
 * chain's tag as a suffix on the way out, and loses it on the way in.
 */

const SUFFIX = /-vg[\da-f]{8}(?="|\s*(?:,|$))/g;

/** Headers that vouch for the exact bytes of a body, and are false once it changes. */
export const DIGESTS: readonly string[] = ['content-md5', 'digest', 'content-digest', 'repr-digest'];

export function suffixEtag(headers: ResponseHeaders, tag: string): void {
  const etag = headers.get('etag');
  if (etag !== undefined)
    headers.set('ETag', etag.endsWith('"') ? `${etag.slice(0, -1)}-vg${tag}"` : `${etag}-vg${tag}`);
}

/** Turns a caller's preconditions into the upstream's. `tag` is that of the chain that reshapes the response. */
export function translatePreconditions(
  method: string,
  headers: RequestHeaders,
  tag: string | undefined,
): void {
  // A write is about the resource's state, whichever shape the caller saw it in.
  stripSuffixes(headers, 'if-match');
  if (method !== 'GET' && method !== 'HEAD') {
    stripSuffixes(headers, 'if-none-match');
    return;
  }
  const held = headerText(headers, 'if-none-match');
  if (tag === undefined || held === undefined) return;
  // A 304 says that the caller's copy will do, which is true only of a copy in this shape.
  const usable = listMembers(held).filter((etag) => etag === '*' || etag.includes(`-vg${tag}`));
  if (usable.length > 0) {
    headers['if-none-match'] = usable.join(', ').replace(SUFFIX, '');
    return;
  }
  delete headers['if-none-match'];
  // It was to be ignored beside If-None-Match (RFC 9110 §13.1.3), and must not come alive now.
  delete headers['if-modified-since'];
}

function stripSuffixes(headers: RequestHeaders, name: string): void {
  const etags = headerText(headers, name);
  if (etags !== undefined) headers[name] = etags.replace(SUFFIX, '');
}
