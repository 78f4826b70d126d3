import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Options } from 'http-proxy-middleware';
import type { Recipient } from '../../core/decision/payload.js';
import type { GatewayOptions } from '../../runtime/gateway/gateway.js';
import type { AttributeOptions } from './app-host.js';

/**
 * The options of `createGate`. Only `config` is required.
 *
 * @example
 * const options: GateOptions = {
 *   config: 'versiongate.yaml',
 *   attributes: (req: express.Request) => ({ plan: req.res?.locals.plan }),
 * };
 */
export interface GateOptions extends GatewayOptions, AttributeOptions {}

/** Middleware for Express 4 and 5. */
export type Handler = (
  request: IncomingMessage,
  response: ServerResponse,
  next: (error?: unknown) => void,
) => void;

/**
 * A running gate: the middleware and other handlers for one config.
 *
 * @example
 * const gate: Gate = await createGate({ config: 'versiongate.yaml' });
 * express().use(gate.middleware(), gate.proxy()).listen(3000);
 */
export interface Gate {
  /**
   * Sets `req.gate`. Later handlers see and send the newest shape, whatever the caller's version.
   *
   * @example
   * app.use(gate.middleware(), express.json()); // before any body parser
   */
  middleware(): Handler;
  /**
   * Forwards to the route's upstream. A request without one goes on to the next handler.
   *
   * @example
   * app.use(gate.middleware(), gate.proxy());
   */
  proxy(): Handler;
  /**
   * Options for `createProxyMiddleware`, for an app that forwards with http-proxy-middleware.
   *
   * @example
   * app.use(gate.middleware(), createProxyMiddleware(gate.proxyOptions()));
   */
  proxyOptions(): Options;
  /**
   * A listener for the server's `upgrade` event. WebSocket handshakes then pass the app like any request, and
   * are tunnelled.
   *
   * @example
   * app.use(gate.middleware(), gate.proxy()).listen(3000).on('upgrade', gate.upgrade());
   */
  upgrade(): (request: IncomingMessage, socket: Duplex, head: Buffer) => void;
  /**
   * Serves the Prometheus metrics.
   *
   * @example
   * app.get('/metrics', gate.metrics());
   */
  metrics(): Handler;
  /**
   * The admin router: health, metrics, the API and the dashboard. Mount it where callers cannot reach it.
   *
   * @example
   * express().use(gate.admin()).listen(9464, '127.0.0.1');
   */
  admin(): Handler;
  /**
   * Reshapes a payload that the service sends on its own, such as a webhook's, for its recipient's version.
   * `body` is the resource in the newest shape, or a list of them. JSON text or bytes keep their exact
   * numbers.
   *
   * @example
   * await gate.shapeFor('1.0.0', 'widget', { display_name: 'Bolt' }); // for a version
   * await gate.shapeFor('acme-corp', 'widget', '{"display_name":"Bolt"}'); // for a consumer; text gives text
   */
  shapeFor(consumerOrVersion: string | Recipient, resource: string, body: string): Promise<string>;
  shapeFor(consumerOrVersion: string | Recipient, resource: string, body: Buffer): Promise<Buffer>;
  shapeFor(consumerOrVersion: string | Recipient, resource: string, body: unknown): Promise<unknown>;
  /**
   * Reports an event of a consumer, for the config's `metrics`, from outside that consumer's request. `value` is for
   * a metric that is an average or a sum.
   *
   * @example
   * gate.track('acme-corp', 'invoice-paid', 19.99);
   */
  track(consumer: string | number, event: string, value?: number): void;
  /**
   * Whether every remote source has rules, a `jwks` URL has given keys, and the store has been read or
   * `state.wait` has passed. Waits up to `timeoutMs` (default 0) for that.
   *
   * @example
   * if (!(await gate.ready(5000))) console.warn('A rule source has given no rules yet.');
   */
  ready(timeoutMs?: number): Promise<boolean>;
  /**
   * Writes the last usage, and closes connections and rule sources. Call it after the app's server has
   * drained.
   *
   * @example
   * const server = app.listen(3000);
   * process.once('SIGTERM', () => server.close(() => gate.close()));
   */
  close(): Promise<void>;
}
