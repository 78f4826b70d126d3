import type { Server, Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import type { ListenAddress } from '../../config/schema/server.js';
import { stopAccepting } from '../../runtime/pipeline/node-internals.js';
import { listen } from './listen.js';

/**
 * How often a drain closes idle connections. The wait before the first sweep gives a load balancer time to find the
 * port closed, and to stop using its connections.
 */
const SWEEP_MS = 250;
const MAX_ACCEPT_TURNS = 1000;

/** A listening server and all its connections, including those that Node no longer tracks, such as WebSockets. */
export class Port {
  readonly #sockets = new Set<Socket>();
  #accepted = 0;

  /** `key` is the config key that holds `address`. */
  constructor(
    readonly server: Server & { closeIdleConnections?(): void },
    private readonly key: string,
    private readonly address: ListenAddress,
  ) {
    server.on('connection', (socket: Socket) => {
      if (this.#sockets.has(socket)) return;
      this.#accepted++;
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    });
  }

  /** Starts listening, and returns the port's URL. */
  async open(): Promise<string> {
    const scheme = this.server instanceof TlsServer ? 'https' : 'http';
    return `${scheme}://${await listen(this.server, this.address, this.key)}`;
  }

  /** Stops accepting, and waits for open requests. Returns how many connections were still open at the timeout. */
  async drain(timeoutMs: number): Promise<number> {
    await this.#emptyBacklog();
    let cut = 0;
    const sweep = setInterval(() => {
      this.server.closeIdleConnections?.();
      for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
    }, SWEEP_MS);
    const deadline = setTimeout(() => {
      cut = this.#sockets.size;
      for (const socket of this.#sockets) socket.destroy();
    }, timeoutMs);
    await stopAccepting(this.server);
    this.server.close();
    clearInterval(sweep);
    clearTimeout(deadline);
    return cut;
  }

  /** Accepts the connections in the kernel's backlog. Closing the port would reset them, with requests already sent. */
  async #emptyBacklog(): Promise<void> {
    await nextTurn();
    for (let turn = 0, before = -1; before !== this.#accepted && turn < MAX_ACCEPT_TURNS; turn++) {
      before = this.#accepted;
      await nextTurn();
    }
  }
}
