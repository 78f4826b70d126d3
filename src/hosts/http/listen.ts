import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import type { ListenAddress } from '../../config/schema/server.js';

/** A port could not be opened. The message says why, and what to do. */
export class ListenError extends Error {}

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is already in use. Stop what holds it, or change',
  EACCES: 'permission is denied. Use a port above 1023 in',
  EADDRNOTAVAIL: "that is not one of this machine's addresses. Change",
  ENOTFOUND: 'the host name is unknown. Change',
};

/** Opens the port, and returns the `host:port` that was bound. `key` is the config key to name in an error. */
export async function listen(server: Server, { host, port }: ListenAddress, key: string): Promise<string> {
  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new ListenError(
      `cannot listen on ${hostAndPort(host, port)}: ${CAUSES[code] ?? `${message}. Check`} "${key}".`,
    );
  }
  return hostAndPort(host, (server.address() as AddressInfo).port);
}

function hostAndPort(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
