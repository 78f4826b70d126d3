import { randomUUID } from 'node:crypto';
import { headerText, type RequestHeaders } from './headers.js';

/** Returns the caller's request id if it is short and safe to log, or else a new one. Also sets it in `headers`. */
export function assignRequestId(headers: RequestHeaders): string {
  const sent = headerText(headers, 'x-request-id');
  const id = sent !== undefined && /^[\w.:=+/@-]{1,128}$/.test(sent) ? sent : randomUUID();
  headers['x-request-id'] = id;
  return id;
}
