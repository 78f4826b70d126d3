import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import { collectDefaultMetrics } from 'prom-client';
import { Gateway, type GatewayOptions } from '../runtime/gateway/gateway.js';
import { createAdminApp } from './admin/admin-app.js';
import { TrafficListener } from './http/listener.js';
import { Port } from './http/port.js';

/** The standalone proxy, running. */
export interface Serving {
  readonly gateway: Gateway;
  readonly url: string;
  readonly adminUrl: string;
  readonly grpcUrl: string | undefined;
  /** Fails readiness, serves through `shutdown.delay`, drains for `shutdown.timeout`, and flushes the state. */
  close(): Promise<void>;
}

export async function serve(options: GatewayOptions): Promise<Serving> {
  const gateway = await Gateway.start(options, 'proxy');
  const { config, credentials } = gateway.snapshot;
  collectDefaultMetrics({ register: gateway.metrics.registry });
  // Remove the gauges that are named like counters, which promtool rejects. Each is only the sum of a series that
  // stays.
  for (const kind of ['handles', 'requests', 'resources'])
    gateway.metrics.registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  const listener = new TrafficListener(gateway, gateway.pools);
  const traffic = [new Port(listener.server, 'listen', config.listen)];
  if (config.grpc) {
    const { GrpcListener } = await import('./grpc/listener.js');
    traffic.push(
      new Port(new GrpcListener(gateway, gateway.pools).server, 'grpc.listen', config.grpc.listen),
    );
  }
  const isServing = (): boolean => listener.server.listening && !listener.isDraining;
  const admin = new Port(
    createServer(createAdminApp(gateway, isServing)),
    'admin.listen',
    config.admin.listen,
  );

  const stop = async (timeout: number): Promise<void> => {
    const cut = await Promise.all(traffic.map((port) => port.drain(timeout)));
    const connections = cut.reduce((sum, count) => sum + count);
    if (connections > 0)
      gateway.logger.warn({ connections }, 'shutdown.timeout has passed; the rest were closed');
    await admin.drain(Math.min(timeout, 1000));
    await gateway.close();
  };
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    const { delay, timeout } = gateway.snapshot.config.shutdown;
    listener.isDraining = true;
    closing ??= sleep(delay).then(() => stop(timeout));
    return closing;
  };

  try {
    const [url, grpcUrl] = await Promise.all(traffic.map((port) => port.open()));
    const urls = { url: url as string, grpcUrl, adminUrl: await admin.open() };
    if (credentials) renewCertificates(gateway, traffic);
    gateway.logger.info({ ...urls, environment: config.environment }, 'listening');
    return { gateway, ...urls, close };
  } catch (error) {
    await stop(0);
    throw error;
  }
}

/** After a reload brings a new certificate, serves it on new connections. */
function renewCertificates(gateway: Gateway, ports: readonly Port[]): void {
  let current = gateway.snapshot.credentials;
  gateway.onChange(() => {
    const { credentials } = gateway.snapshot;
    if (!credentials || credentials === current) return;
    current = credentials;
    for (const { server } of ports) if (server instanceof TlsServer) server.setSecureContext(credentials);
  });
}
