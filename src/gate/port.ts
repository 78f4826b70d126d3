import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { ListenAddress } from '../config/schema/server.js';
import { listen } from './listen.js';

const SWEEP_MS = 50;

/** A server and all its connections, also those that it has let go of, such as WebSockets. */
export class Port {
  readonly #sockets = new Set<Socket>();

  /** `key` is the config key that holds `address`. */
  constructor(
    readonly server: Server & { closeIdleConnections?(): void },
    private readonly key: string,
    private readonly address: ListenAddress,
  ) {
    server.on('connection', (socket: Socket) => {
      if (this.#sockets.has(socket)) return;
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    });
  }

  /** Gives its URL. */
  async open(): Promise<string> {
    return `${this.server instanceof TlsServer ? 'https' : 'http'}://${await listen(this.server, this.address, this.key)}`;
  }

  /** Stops accepting, and waits for open requests. Gives the number of connections that it had to cut. */
  async drain(timeoutMs: number): Promise<number> {
    let cut = 0;
    // `close` only ends the connections that are idle at that moment, and not one that never sent anything.
    const sweep = setInterval(() => {
      this.server.closeIdleConnections?.();
      for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
    }, SWEEP_MS);
    const deadline = setTimeout(() => {
      cut = this.#sockets.size;
      for (const socket of this.#sockets) socket.destroy();
    }, timeoutMs);
    await new Promise((resolve) => this.server.close(resolve));
    clearInterval(sweep);
    clearTimeout(deadline);
    return cut;
  }
}
