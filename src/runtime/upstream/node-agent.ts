import { once } from 'node:events';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import type { LookupOptions } from './pinned-lookup.js';
import { timedOut } from './upstream-failure.js';

/** A peer's connections for Node's own HTTP client, which carries WebSockets and http-proxy-middleware's requests. */
export class NodeAgent {
  readonly agent: HttpAgent;
  /** The connections that `connectAhead` has opened, until a request takes them. */
  readonly #opened = new Set<Socket>();
  readonly #open: () => Socket;

  constructor(
    origin: string,
    private readonly tls: ConnectionOptions | undefined,
    lookup: LookupOptions | undefined,
  ) {
    const options = { keepAlive: true, noDelay: true, ...tls, ...lookup };
    this.agent = tls ? new HttpsAgent(options) : new HttpAgent(options);
    const { hostname: host, port = tls ? 443 : 80 } = urlToHttpOptions(new URL(origin));
    const createConnection = this.agent.createConnection.bind(this.agent);
    this.#open = () => createConnection({ ...options, host, port }) as Socket;
    this.agent.createConnection = (...request) => {
      const [opened] = this.#opened;
      return opened && this.#opened.delete(opened) ? opened : createConnection(...request);
    };
  }

  /** Makes sure that a request made in this turn of the event loop finds an open connection. Rejects if none opens. */
  async connectAhead(timeoutMs: number): Promise<void> {
    if (this.#idleSockets().some(({ destroyed }) => !destroyed)) return;
    // Ignore later errors here: the request that takes the socket reports them.
    const socket = this.#open().on('error', () => {});
    const timer =
      timeoutMs > 0 ? setTimeout(() => socket.destroy(timedOut('connecting')), timeoutMs) : undefined;
    await once(socket, this.tls ? 'secureConnect' : 'connect').finally(() => clearTimeout(timer));
    this.#opened.add(socket);
    setImmediate(() => this.#opened.delete(socket) && socket.destroy());
  }

  /** Closes the idle connections now, and the others when their requests end. */
  retire(): void {
    this.agent.maxFreeSockets = 0;
    for (const socket of this.#idleSockets()) socket.destroy();
  }

  #idleSockets(): Socket[] {
    return Object.values(this.agent.freeSockets).flatMap((sockets) => sockets ?? []);
  }
}
