import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Options } from 'http-proxy-middleware';
import { adminRouter } from '../admin/admin-app.js';
import { type Recipient, shapePayload } from '../decision/payload.js';
import { AppHost } from '../express/app-host.js';
import { ProxyAdapter } from '../express/proxy-options.js';
import { onUpgrade } from '../proxy/upgrades.js';
import { traceEvaluation } from '../telemetry/traces.js';
import { type GateOptions, Gateway } from './gateway.js';
import { gateways } from './gateways.js';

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

/** Loads a config. Rejects with a ConfigError that lists every problem in it. */
export async function createGate(options: GateOptions): Promise<Gate> {
  if (options?.config === undefined)
    throw new TypeError('createGate needs { config }: a file path or an object.');
  const gateway = await Gateway.start(options, 'app');
  const host = new AppHost(gateway, gateway.pools, options.attributes);
  const adapter = new ProxyAdapter(host);
  const gate: Gate = {
    middleware: () => (request, response, next) => host.admit(request, response, () => next(), next),
    proxy: () => (request, response, next) => host.proxy(request, response, next),
    upgrade: () => onUpgrade,
    proxyOptions: () => adapter.options(),
    metrics: () => (request, response, next) => void gateway.metrics.serve(request, response).catch(next),
    admin: () => adminRouter(gateway, () => true) as unknown as Handler,
    shapeFor: (async (to: string | Recipient, resource: string, body: unknown): Promise<unknown> => {
      if (Buffer.isBuffer(body)) return shapePayload(gateway.snapshot, to, resource, body, traceEvaluation);
      const text = typeof body === 'string' ? body : JSON.stringify(body);
      const shaped = String(
        await shapePayload(gateway.snapshot, to, resource, Buffer.from(text), traceEvaluation),
      );
      return typeof body === 'string' ? shaped : JSON.parse(shaped);
    }) as Gate['shapeFor'],
    ready: (timeoutMs = 0) => gateway.whenReady(timeoutMs),
    close: () => gateway.close(),
  };
  gateways.set(gate, gateway);
  return gate;
}
