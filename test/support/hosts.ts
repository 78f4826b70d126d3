import express from 'express';
import express4 from 'express4';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { onTestFinished, vi } from 'vitest';
import { serve } from '../../src/hosts/serve.js';
import { createGate } from '../../src/index.js';
import { folder } from './files.js';
import { listen, send } from './http.js';

/** A logger that keeps its lines in `lines`. */
export function memoryLogger() {
  const lines = [];
  const log = (level) => (fields, msg) => lines.push({ level, msg, ...fields });
  return { lines, debug: log('debug'), info: log('info'), warn: log('warn'), error: log('error') };
}

/** A gate that is closed when the test ends. */
export async function openGate(config, options = {}) {
  const gate = await createGate({ config, logger: memoryLogger(), ...options });
  onTestFinished(() => gate.close());
  return gate;
}

/** The sum of the samples of `name` that have these labels. */
export function metricValue(text, name, labels = {}) {
  return text
    .split('\n')
    .filter((line) => line.startsWith(`${name}{`) || line.startsWith(`${name} `))
    .filter((line) =>
      Object.entries(labels).every(([label, value]) =>
        line.match(/\w+="(?:[^"\\]|\\.)*"/g)?.includes(`${label}="${value}"`),
      ),
    )
    .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(' '))), 0);
}

function client(url, metricsUrl, logger) {
  const metrics = async () => (await send(metricsUrl, '/metrics')).text;
  return {
    url,
    logs: logger.lines,
    send: (path, options) => send(url, path, options),
    metrics,
    metric: async (name, labels) => metricValue(await metrics(), `versiongate_${name}`, labels),
  };
}

/** The standalone proxy. A config file takes its ports and state from the variables that the examples use. */
export async function startProxy(config) {
  vi.stubEnv('LISTEN', '127.0.0.1:0').stubEnv('ADMIN_LISTEN', '127.0.0.1:0').stubEnv('STATE_DIR', folder());
  const local = { listen: '127.0.0.1:0', state: { dir: folder() } };
  const logger = memoryLogger();
  const serving = await serve({
    config:
      typeof config === 'string'
        ? config
        : { ...local, ...config, admin: { listen: '127.0.0.1:0', ...config.admin } },
    logger,
  });
  onTestFinished(() => serving.close());
  return { ...client(serving.url, serving.adminUrl, logger), adminUrl: serving.adminUrl, serving };
}

/** An Express app with a gate. `mount(app, gate)` adds the middleware and the handlers. */
export async function startApp(config, mount, { framework = express, ...options } = {}) {
  vi.stubEnv('STATE_DIR', folder());
  const logger = memoryLogger();
  const gate = await openGate(config, { logger, ...options });
  const app = framework().disable('x-powered-by');
  mount(app, gate);
  const { url, server } = await listen(app);
  const metrics = await listen(express().get('/metrics', gate.metrics()));
  return { ...client(url, metrics.url, logger), gate, server };
}

const inApp = (mount, options) => (config, service) =>
  startApp(config, (app, gate) => mount(app, gate, service), options);

const hosts = {
  'standalone proxy': startProxy,
  'gate.proxy()': inApp((app, gate) => app.use(gate.middleware(), gate.proxy())),
  'http-proxy-middleware': inApp((app, gate) =>
    app.use(gate.middleware(), createProxyMiddleware(gate.proxyOptions())),
  ),
  'middleware in Express 5': inApp((app, gate, service) => app.use(gate.middleware(), service)),
  'middleware in Express 4': inApp((app, gate, service) => app.use(gate.middleware(), service), {
    framework: express4,
  }),
};

/**
 * Every way to run the gateway. `start(config, service)` puts the handler `service` behind it: as the
 * app's handler, or as the upstream, which is `api` in an object and `STABLE_URL` in a file.
 */
export const HOSTS = Object.entries(hosts).map(([name, start]) => ({
  name,
  async start(config, service = () => {}) {
    const { url } = await listen(service);
    vi.stubEnv('STABLE_URL', url).stubEnv('CANARY_URL', url);
    return start(typeof config === 'string' ? config : { upstreams: { api: url }, ...config }, service);
  },
}));

/** The hosts that send requests on to an upstream. */
export const FORWARDING_HOSTS = HOSTS.filter(({ name }) => !name.startsWith('middleware'));
