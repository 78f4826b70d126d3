import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { responseOn } from '../../runtime/pipeline/node-internals.js';

const SWEEP_MS = 1000;

/**
 * Cuts callers who stop sending or reading. `server.timeout` would cost every request a timer, so a sweep gives
 * one to the few that last long enough to need it.
 */
export function cutStalledCallers(server: Server, idleMs: number): void {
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
          response.setTimeout(idleMs, () => cutIfStalled(response, socket));
      }
    },
    Math.min(SWEEP_MS, idleMs),
  );
  sweep.unref();
  server.once('close', () => clearInterval(sweep));
}

/** A silent connection is the caller's fault only if it is the caller's turn. The upstream has its own timeouts. */
function cutIfStalled({ req: request }: ServerResponse, socket: Socket): void {
  const owesBody = !request.complete && !socket.isPaused();
  if (owesBody || socket.writableLength > 0) socket.destroy();
}
