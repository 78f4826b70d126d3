import type { IncomingMessage } from 'node:http';
import type { Trust } from '../../../core/metadata/trust.js';
import type { Sender } from '../../../http/client-address.js';
import { removeRawHeaders } from '../node-internals.js';

/** Finds who sent a request. Headers that only a trusted proxy may send are removed, also from Node's raw lists. */
export function identifySender(request: IncomingMessage, trust: Trust): Sender {
  const sender = trust.proxies.senderOf(request.socket);
  if (!sender.isTrusted && trust.strip(request.headers))
    removeRawHeaders(request, (name) => trust.isReserved(name));
  return sender;
}
