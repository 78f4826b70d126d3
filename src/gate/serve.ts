import { createServer, type Server } from 'node:http';
import { collectDefaultMetrics } from 'prom-client';
import { createAdminApp } from '../admin/admin-app.js';
import { createTrafficServer } from '../proxy/listener.js';
import { type GateOptions, Gateway } from './gateway.js';
import { listen } from './listen.js';

/** The standalone proxy, running. */
export interface Serving {
  readonly gateway: Gateway;
  readonly url: string;
  readonly adminUrl: string;
  /** Stops accepting, lets open requests finish, and frees everything. */
  close(): Promise<void>;
}

export async function serve(options: GateOptions): Promise<Serving> {
  const gateway = await Gateway.start(options, 'proxy');
  const { config } = gateway.snapshot;
  collectDefaultMetrics({ register: gateway.metrics.registry });
  const traffic = createTrafficServer(gateway, gateway.pools);
  const admin = createServer(createAdminApp(gateway, () => traffic.listening));
  const close = async (): Promise<void> => {
    await drain(traffic);
    await Promise.all([drain(admin), gateway.close()]);
  };
  try {
    const url = `http://${await listen(traffic, config.listen, 'listen')}`;
    const adminUrl = `http://${await listen(admin, config.admin.listen, 'admin.listen')}`;
    gateway.logger.info({ url, adminUrl, environment: config.environment }, 'listening');
    return { gateway, url, adminUrl, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function drain(server: Server): Promise<void> {
  // `close` only ends the connections that are idle at that moment.
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweep);
}
