import { randomUUID } from 'node:crypto';
import type { Sender } from '../../http/client-address.js';
import { headerText, type RequestHeaders } from '../../http/headers.js';

/** The connection that a request came by. */
export interface Hop {
  readonly sender: Sender;
  readonly isEncrypted: boolean;
  /** The host that the caller asked for. */
  readonly host: string | undefined;
  /** Like `1.1`. */
  readonly httpVersion: string;
}

const CLAIMS_ORIGIN = /^(x[-_]forwarded[-_]|forwarded$|x[-_]real[-_]ip$)/;

/** Tells the upstream where a request came from. Only a trusted proxy's account of that is passed on. */
export function describeHop(headers: RequestHeaders, { sender, isEncrypted, host, httpVersion }: Hop): void {
  if (!sender.isTrusted) for (const name in headers) if (CLAIMS_ORIGIN.test(name)) delete headers[name];
  headers['x-forwarded-for'] = appended(headers, 'x-forwarded-for', sender.address);
  headers['x-forwarded-proto'] ??= isEncrypted ? 'https' : 'http';
  if (host !== undefined) headers['x-forwarded-host'] ??= host;
  // RFC 9110 §7.6.3.
  headers.via = appended(headers, 'via', `${httpVersion} versiongate`);
}

/** The caller's request id if it is a plain one, else a new one. It is left in `headers`. */
export function assignRequestId(headers: RequestHeaders): string {
  const sent = headerText(headers, 'x-request-id');
  const id = sent !== undefined && /^[\w.:=+/@-]{1,128}$/.test(sent) ? sent : randomUUID();
  headers['x-request-id'] = id;
  return id;
}

function appended(headers: RequestHeaders, lowerName: string, member: string): string {
  const earlier = headerText(headers, lowerName);
  return earlier ? `${earlier}, ${member}` : member;
}
