import type { IncomingMessage } from 'node:http';
import type { Peer } from '../http/client-address.js';
import { declaresBody } from '../http/headers.js';
import { formatOf } from '../http/media-type.js';
import { requireTarget } from '../http/target.js';
import type { RequestView } from '../metadata/reading.js';
import type { Trust } from '../metadata/trust.js';

export function viewOf(
  request: IncomingMessage,
  url: string,
  trust: Trust,
  attributes: RequestView['attributes'],
): RequestView {
  const { method = 'GET', headers } = request;
  const peer = screenPeer(request, trust);
  const hasJson = declaresBody(headers) && formatOf(headers['content-type']) === 'json';
  const target = requireTarget(url);
  // An app that went by `Host` would serve another site than the routes were matched for (RFC 9112 §3.2.2).
  if (target.authority !== undefined) headers.host = target.authority;
  return {
    method,
    target,
    headers,
    address: trust.proxies.clientAddress(peer, headers),
    isPeerTrusted: peer.isTrusted,
    body: hasJson ? 'unread' : undefined,
    claims: undefined,
    attributes,
  };
}

/** Finds the request's peer, and removes the headers that this peer may not send. */
export function screenPeer(request: IncomingMessage, trust: Trust): Peer {
  const peer = trust.proxies.peerOf(request.socket);
  if (peer.isTrusted || !trust.strip(request.headers)) return peer;
  // Node builds this from the raw lines on first use, and counts on their number.
  trust.strip(request.headersDistinct ?? {});
  request.rawHeaders = request.rawHeaders.filter(
    (_, index, lines) => !trust.isReserved(lines[index - (index % 2)] as string),
  );
  return peer;
}
