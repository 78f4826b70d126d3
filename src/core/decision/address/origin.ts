import { headerText, type RequestHeaders } from '../../../http/headers.js';
import { foldHost } from '../../../http/reference.js';
import type { Decision } from '../decision.js';
import { Vary } from '../vary.js';

const HOST = /^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i;

const FORWARDED_ADDRESS = new Vary(['X-Forwarded-Host', 'X-Forwarded-Proto', 'X-Forwarded-Prefix']);

/** The headers that a response's links rest on, apart from `Host`, which is part of every cache's key. */
export function varyOfLinks({ view }: Decision): Vary {
  return view.isSenderTrusted ? FORWARDED_ADDRESS : Vary.NONE;
}

/** Whether a URL's host is one at which callers reach the gateway. */
export function isPublicHost(host: string, { view, snapshot }: Decision): boolean {
  const folded = foldHost(host);
  const forwarded = view.isSenderTrusted ? firstMember(view.headers, 'x-forwarded-host') : undefined;
  const isSame = (other: string | undefined): boolean => other !== undefined && foldHost(other) === folded;
  return (
    isSame(headerText(view.headers, 'host')) || isSame(forwarded) || snapshot.links.hosts.includes(folded)
  );
}

/**
 * The origin at which the caller reached the gateway, to replace an upstream's in a URL that had `scheme`. The request
 * must have been forwarded: only then are its `X-Forwarded-*` headers the gateway's own, or a trusted proxy's. Empty if
 * the request names no usable host, which leaves a path that works on any.
 */
export function callersOrigin(scheme: string, { view: { headers }, snapshot }: Decision): string {
  const { publicUrl } = snapshot.links;
  const host = publicUrl?.host ?? firstMember(headers, 'x-forwarded-host');
  if (host === undefined || !HOST.test(host)) return '';
  if (scheme === '') return `//${host}`;
  const isSecure = /^(https|wss):?$/i.test(
    publicUrl?.protocol ?? firstMember(headers, 'x-forwarded-proto') ?? '',
  );
  return `${/^ws/i.test(scheme) ? 'ws' : 'http'}${isSecure ? 's' : ''}://${host}`;
}

/** Each proxy may append its own value, so the first is the caller's. */
function firstMember(headers: RequestHeaders, lowerName: string): string | undefined {
  return headerText(headers, lowerName)?.split(',', 1)[0]?.trim();
}
