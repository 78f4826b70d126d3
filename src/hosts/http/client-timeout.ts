import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { responseOn } from '../../runtime/pipeline/node-internals.js';

const SWEEP_MS = 1000;

/**
 * Closes the connections of callers who stop sending or reading. `server.timeout` would cost every request a timer, so
 * a periodic sweep sets one only on the few responses that last long enough to need it.
 */
export function closeStalledConnections(server: Server, idleMs: number): void {
  if (idleMs === 0) return;
  const sockets = new Set<Socket>();
  server.on(server instanceof TlsServer ? 'secureConnection' : 'connection', (socket: Socket) => {
    if (!sockets.has(socket)) sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  const sweep = setInterval(
    () => {
      for (const socket of sockets) {
        const response = responseOn(socket);
        if (response?.listenerCount('timeout') === 0)
          response.setTimeout(idleMs, () => closeIfStalled(response, socket));
      }
    },
    Math.min(SWEEP_MS, idleMs),
  );
  sweep.unref();
  server.once('close', () => clearInterval(sweep));
}

/**
 * Closes an idle connection only if the gateway is waiting for the caller. Waits for the upstream have their own
 * timeouts.
 */
function closeIfStalled({ req: request }: ServerResponse, socket: Socket): void {
  const owesBody = !request.complete && !socket.isPaused();
  if (owesBody || socket.writableLength > 0) socket.destroy();
}
