import type { Server, Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Server as TlsServer } from 'node:tls';
import type { ListenAddress } from '../../config/schema/server.js';
import { stopAccepting } from '../../runtime/pipeline/node-internals.js';
import { listen } from './listen.js';

/** Also how long an idle connection outlives the port, in which a balancer finds the port closed and stops using it. */
const SWEEP_MS = 250;
const MAX_ACCEPT_TURNS = 1000;

/** A server and all its connections, also those that it has let go of, such as WebSockets. */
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

  /** Gives its URL. */
  async open(): Promise<string> {
    const scheme = this.server instanceof TlsServer ? 'https' : 'http';
    return `${scheme}://${await listen(this.server, this.address, this.key)}`;
  }

  /** Stops accepting, and waits for open requests. Gives the number of connections that it had to cut. */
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

  /** Closing a port resets the connections that wait to be accepted, whose requests may already be sent. */
  async #emptyBacklog(): Promise<void> {
    await nextTurn();
    for (let turn = 0, before = -1; before !== this.#accepted && turn < MAX_ACCEPT_TURNS; turn++) {
      before = this.#accepted;
      await nextTurn();
    }
  }
}
