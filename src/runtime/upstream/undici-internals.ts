/*
 * Every use of a private part of undici's classes. The parser patch is tested in undici-internals.test.ts,
 * and the server name in the TLS tests, which fail when undici changes those parts.
 */

import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type * as undici from 'undici';
import type { LookupOptions } from './pinned-lookup.js';
import { buildConnector } from './undici.js';

interface Parser {
  onHeadersComplete(status: number, ...rest: unknown[]): number;
}

/** The status under which undici reports a `100 Continue`. It is an unassigned 1xx, and is never relayed. */
export const UNASKED_CONTINUE = 199;

/** Opens a pool's connections. `timeout` bounds connecting, TLS handshake included. */
export function createConnector(
  tls: ConnectionOptions | undefined,
  timeout: number,
  lookup?: LookupOptions,
): undici.buildConnector.connector {
  const connect = buildConnector({ ...tls, ...lookup, timeout });
  // undici would verify the certificate against the Host header, which may be the caller's. Use the configured name.
  const named = tls && { servername: tls.servername, host: undefined };
  return (options, callback) =>
    connect({ ...options, ...named }, (...result) => {
      // undici attaches its parser after this callback, so patch it just before the first bytes are read.
      result[1]?.prependOnceListener('readable', tolerateContinue);
      callback(...result);
    });
}

/**
 * A client must accept any 1xx, expected or not (RFC 9110 §15.2), and some servers send 100 to every POST.
 * undici drops the connection at a 100, and has no option for it, so this changes the status inside its parser.
 */
function tolerateContinue(this: Socket): void {
  const key = Object.getOwnPropertySymbols(this).find(({ description }) => description === 'parser');
  const parser: Parser | undefined = key && Reflect.get(this, key);
  const original = parser?.onHeadersComplete;
  if (!parser || !original) return;
  parser.onHeadersComplete = (status, ...rest) =>
    original.call(parser, status === 100 ? UNASKED_CONTINUE : status, ...rest);
}
