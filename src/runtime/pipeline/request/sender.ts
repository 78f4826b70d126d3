import type { IncomingMessage } from 'node:http';
import type { Trust } from '../../../core/metadata/trust.js';
import type { Sender } from '../../../http/client-address.js';

/** Finds who sent a request. Headers that only a trusted proxy may send are removed, also from Node's raw lists. */
export function screenSender(request: IncomingMessage, trust: Trust): Sender {
  const sender = trust.proxies.senderOf(request.socket);
  if (sender.isTrusted || !trust.strip(request.headers)) return sender;
  // Node builds this from the raw lines on first use, and counts on their number.
  trust.strip(request.headersDistinct ?? {});
  request.rawHeaders = request.rawHeaders.filter(
    (_, index, lines) => !trust.isReserved(lines[index - (index % 2)] as string),
  );
  return sender;
}
