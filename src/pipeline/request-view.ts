import type { IncomingMessage } from 'node:http';
import { declaresBody } from '../http/headers.js';
import { formatOf } from '../http/media-type.js';
import { requireTarget } from '../http/target.js';
import type { RequestView } from '../metadata/reading.js';

export function viewOf({ method = 'GET', headers, socket }: IncomingMessage, url: string): RequestView {
  const hasJson = declaresBody(headers) && formatOf(headers['content-type']) === 'json';
  const address = socket.remoteAddress?.replace(/^::ffff:/, '') ?? 'unknown';
  return { method, target: requireTarget(url), headers, address, body: hasJson ? 'unread' : undefined };
}
