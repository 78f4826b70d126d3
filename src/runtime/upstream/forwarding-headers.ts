import type { Sender } from '../../http/client-address.js';
import { headerText, type RequestHeaders } from '../../http/headers.js';

/** The connection on which a request arrived. */
export interface Hop {
  readonly sender: Sender;
  readonly isEncrypted: boolean;
  /** The host that the caller asked for. */
  readonly host: string | undefined;
  /** For example `1.1`. */
  readonly httpVersion: string;
}

const FORWARDING_HEADER = /^(x[-_]forwarded[-_]|forwarded$|x[-_]real[-_]ip$)/;

/** Adds X-Forwarded-* and Via. Forwarding headers that came with the request are kept only from a trusted proxy. */
export function addForwardingHeaders(
  headers: RequestHeaders,
  { sender, isEncrypted, host, httpVersion }: Hop,
): void {
  if (!sender.isTrusted) for (const name in headers) if (FORWARDING_HEADER.test(name)) delete headers[name];
  headers['x-forwarded-for'] = appended(headers, 'x-forwarded-for', sender.address);
  headers['x-forwarded-proto'] ??= isEncrypted ? 'https' : 'http';
  if (host !== undefined) headers['x-forwarded-host'] ??= host;
  // A gateway must add itself to Via (RFC 9110 §7.6.3).
  headers.via = appended(headers, 'via', `${httpVersion} versiongate`);
}

function appended(headers: RequestHeaders, lowerName: string, member: string): string {
  const earlier = headerText(headers, lowerName);
  return earlier ? `${earlier}, ${member}` : member;
}
