import { type Recipient, shapePayload } from '../core/decision/payload.js';
import { Gateway } from '../runtime/gateway/gateway.js';
import { gateways } from '../runtime/gateway/gateways.js';
import { answerScrape } from '../runtime/telemetry/scrape.js';
import { traceEvaluation } from '../runtime/telemetry/traces.js';
import { handleHandshake } from '../runtime/upstream/handshakes.js';
import { adminRouter } from './admin/admin-app.js';
import { AppHost } from './express/app-host.js';
import type { Gate, GateOptions, Handler } from './express/gate.js';
import { ProxyAdapter } from './express/proxy-options.js';

/**
 * Loads a config and starts a gate for an Express app. Rejects with a ConfigError that lists every error.
 *
 * @example
 * const gate = await createGate({ config: 'versiongate.yaml' });
 * const app = express().use(gate.middleware(), express.json());
 * app.get('/version', (req, res) => res.json({ version: req.gate.version }));
 * app.listen(3000);
 */
export async function createGate(options: GateOptions): Promise<Gate> {
  if (options?.config === undefined)
    throw new TypeError('createGate needs { config }: a file path or an object.');
  const gateway = await Gateway.start(options, 'app');
  const host = new AppHost(gateway, gateway.pools, options.attributes);
  const adapter = new ProxyAdapter(host);
  const gate: Gate = {
    middleware: () => (request, response, next) => host.admit(request, response, () => next(), next),
    proxy: () => (request, response, next) => host.proxy(request, response, next),
    upgrade: () => handleHandshake,
    proxyOptions: () => adapter.options(),
    metrics: () => (_request, response, next) =>
      void answerScrape(gateway.metrics.registry, response).catch(next),
    admin: () => adminRouter(gateway, () => true) as unknown as Handler,
    shapeFor: (async (to: string | Recipient, resource: string, body: unknown): Promise<unknown> => {
      if (Buffer.isBuffer(body)) return shapePayload(gateway.snapshot, to, resource, body, traceEvaluation);
      const text = typeof body === 'string' ? body : JSON.stringify(body);
      const shaped = String(
        await shapePayload(gateway.snapshot, to, resource, Buffer.from(text), traceEvaluation),
      );
      return typeof body === 'string' ? shaped : JSON.parse(shaped);
    }) as Gate['shapeFor'],
    track: (consumer, event, value) =>
      void gateway.steering.events.track(String(consumer), String(event), value),
    ready: (timeoutMs = 0) => gateway.whenReady(timeoutMs),
    close: () => gateway.close(),
  };
  gateways.set(gate, gateway);
  return gate;
}
