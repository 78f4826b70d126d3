/*
 * Every use of a private or undocumented part of undici. These are tested in undici-internals.test.ts, and the server
 * name in the TLS tests, which fail when undici changes those parts.
 *
 * Import undici's classes from here, and only types from 'undici'. Its entry point sets the process's global
 * dispatcher, which the app's own `fetch` would then go through.
 */

/// <reference path="./undici-modules.d.ts" />

import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type * as undici from 'undici';
import methods from 'undici/lib/api/index.js';
import buildConnector from 'undici/lib/core/connect.js';
import Dispatcher from 'undici/lib/dispatcher/dispatcher.js';
import EnvHttpProxyAgentClass from 'undici/lib/dispatcher/env-http-proxy-agent.js';
import PoolClass from 'undici/lib/dispatcher/pool.js';
import redirect from 'undici/lib/interceptor/redirect.js';
import type { LookupOptions } from './pinned-lookup.js';

// The entry point does this too. Without it, a dispatcher has only `dispatch`.
Object.assign(Dispatcher.prototype, methods);

export const EnvHttpProxyAgent: typeof undici.EnvHttpProxyAgent = EnvHttpProxyAgentClass;
export const Pool: typeof undici.Pool = PoolClass;
export type Pool = undici.Pool;
export const interceptors: Pick<typeof undici.interceptors, 'redirect'> = { redirect };

type RequestOptions = Partial<undici.Dispatcher.RequestOptions> & { dispatcher: undici.Dispatcher };

/** undici's `request`, except that there is no default dispatcher. */
export function request(
  url: string | URL,
  { dispatcher, ...options }: RequestOptions,
): Promise<undici.Dispatcher.ResponseData> {
  const { origin, pathname, search } = new URL(url);
  return dispatcher.request({ method: 'GET', ...options, origin, path: pathname + search });
}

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
