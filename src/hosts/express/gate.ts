import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Options } from 'http-proxy-middleware';
import type { Recipient } from '../../core/decision/payload.js';
import type { GatewayOptions } from '../../runtime/gateway/gateway.js';
import type { AttributeOptions } from './app-host.js';

export interface GateOptions extends GatewayOptions, AttributeOptions {}

/** Middleware for Express 4 and 5. */
export type Handler = (
  request: IncomingMessage,
  response: ServerResponse,
  next: (error?: unknown) => void,
) => void;

export interface Gate {
  /** Sets `req.gate`. Later handlers see and send the newest shape, whatever the caller's version. */
  middleware(): Handler;
  /** Forwards to the route's upstream. A request without one goes on to the next handler. */
  proxy(): Handler;
  /** Options for `createProxyMiddleware`, for an app that forwards with http-proxy-middleware. */
  proxyOptions(): Options;
  /** A listener for the server's `upgrade` event. WebSocket handshakes then pass the app like any request, and are tunnelled. */
  upgrade(): (request: IncomingMessage, socket: Duplex, head: Buffer) => void;
  /** Serves the Prometheus metrics. */
  metrics(): Handler;
  /** The admin router: health, metrics, the API and the dashboard. Mount it where callers cannot reach it. */
  admin(): Handler;
  /**
   * Gives a payload that the service sends unasked, such as a webhook's, the shape that its recipient expects.
   * `body` is the resource in the newest shape, or a list of them. JSON text or bytes keep their exact numbers.
   */
  shapeFor(consumerOrVersion: string | Recipient, resource: string, body: string): Promise<string>;
  shapeFor(consumerOrVersion: string | Recipient, resource: string, body: Buffer): Promise<Buffer>;
  shapeFor(consumerOrVersion: string | Recipient, resource: string, body: unknown): Promise<unknown>;
  /** Whether every remote source has given rules, or has saved ones. Waits up to `timeoutMs` (default 0) for that. */
  ready(timeoutMs?: number): Promise<boolean>;
  /** Writes the last usage, and closes connections and rule sources. Call it after the app's server has drained. */
  close(): Promise<void>;
}
