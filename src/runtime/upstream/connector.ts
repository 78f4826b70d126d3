import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { buildConnector } from 'undici';

interface Parser {
  onHeadersComplete(status: number, ...rest: unknown[]): number;
}

/** Stands in for a 100 that the gateway did not ask for. */
export const UNASKED_CONTINUE = 199;

export function connectorOf(tls: ConnectionOptions | undefined, timeout: number): buildConnector.connector {
  const connect = buildConnector({ ...tls, timeout });
  // undici would take the name to verify from the Host header.
  const named = tls && { servername: tls.servername, host: undefined };
  return (options, callback) =>
    connect({ ...options, ...named }, (...result) => {
      result[1]?.prependOnceListener('readable', tolerateContinue);
      callback(...result);
    });
}

/**
 * A client must get past any 1xx, expected or not (RFC 9110 §15.2), and some servers send 100 to every POST.
 * undici drops the connection at a 100, and has no option for it.
 */
function tolerateContinue(this: Socket): void {
  const key = Object.getOwnPropertySymbols(this).find(({ description }) => description === 'parser');
  const parser: Parser | undefined = key && Reflect.get(this, key);
  const original = parser?.onHeadersComplete;
  if (!parser || !original) return;
  parser.onHeadersComplete = (status, ...rest) =>
    original.call(parser, status === 100 ? UNASKED_CONTINUE : status, ...rest);
}
