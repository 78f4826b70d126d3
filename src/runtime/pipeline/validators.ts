import { headerText, listMembers, type RequestHeaders, type ResponseHeaders } from '../../http/headers.js';

/*
 * Each chain of changes makes a different body from one upstream body, and so needs its own ETag (RFC 9110 §8.8.3). The
 * chain's tag is added to the ETag as a suffix in responses, and removed from preconditions in requests.
 */

const SUFFIX = /-vg[\da-f]{8}(?="|\s*(?:,|$))/g;

/** Headers that hold a hash of the body, and so become wrong when it is reshaped. */
export const DIGEST_HEADERS: readonly string[] = ['content-md5', 'digest', 'content-digest', 'repr-digest'];

export function suffixEtag(headers: ResponseHeaders, tag: string): void {
  const etag = headers.get('etag');
  if (etag !== undefined)
    headers.set('ETag', etag.endsWith('"') ? `${etag.slice(0, -1)}-vg${tag}"` : `${etag}-vg${tag}`);
}

export function withoutSuffix(etag: string, tag: string): string {
  return etag.replace(`-vg${tag}`, '');
}

/** Rewrites a caller's preconditions for the upstream. `tag` names the chain of changes that reshapes the response. */
export function translatePreconditions(
  method: string,
  headers: RequestHeaders,
  tag: string | undefined,
): void {
  // If-Match tests the resource's state, so an ETag of any shape is valid for it.
  stripSuffixes(headers, 'if-match');
  if (method !== 'GET' && method !== 'HEAD') {
    stripSuffixes(headers, 'if-none-match');
    return;
  }
  const held = headerText(headers, 'if-none-match');
  if (tag === undefined || held === undefined) return;
  // Keep only the ETags of this shape: a 304 tells the caller to use its cached copy.
  const usable = listMembers(held).filter((etag) => etag === '*' || etag.includes(`-vg${tag}`));
  if (usable.length > 0) {
    headers['if-none-match'] = usable.join(', ').replace(SUFFIX, '');
    return;
  }
  delete headers['if-none-match'];
  // If-Modified-Since is ignored beside If-None-Match (RFC 9110 §13.1.3), and must not take effect now that it is
  // alone.
  delete headers['if-modified-since'];
}

/**
 * Removes the preconditions that take a date as proof that the caller's cached copy is good. Unlike an ETag, a date
 * does not tell which shape that copy has.
 */
export function dropDatePreconditions(headers: RequestHeaders): void {
  if (headers['if-modified-since'] !== undefined) delete headers['if-modified-since'];
  // An If-Range without a quote is a date (RFC 9110 §13.1.5). One that does not hold asks for the whole body.
  if (headerText(headers, 'if-range')?.includes('"') === false) {
    delete headers.range;
    delete headers['if-range'];
  }
}

function stripSuffixes(headers: RequestHeaders, name: string): void {
  const etags = headerText(headers, name);
  if (etags !== undefined) headers[name] = etags.replace(SUFFIX, '');
}
