import {
  createSecureServer,
  createServer,
  type IncomingHttpHeaders,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Server, Socket } from 'node:net';
import { withRawHeaders } from '../../runtime/pipeline/node-internals.js';
import type { Services } from '../../runtime/pipeline/services.js';
import { NONE } from '../../runtime/telemetry/metrics.js';
import type { Pools } from '../../runtime/upstream/pools.js';
import { GrpcCall } from './call.js';
import { MAX_STREAMS, SESSION_LIMITS, TCP_KEEP_ALIVE_MS } from './channel.js';
import { isGrpc } from './metadata.js';
import { Relay } from './relay.js';

const LINGER_MS = 1000;

/** The standalone proxy's HTTP/2 port, which takes gRPC calls only. */
export class GrpcListener {
  readonly server: Server & { closeIdleConnections(): void };
  readonly #sessions = new Set<ServerHttp2Session>();

  constructor(
    private readonly services: Services,
    private readonly pools: Pools,
  ) {
    const { config, credentials } = services.snapshot;
    const { head, headTimeout } = config.limits;
    // Up to twice the limit, a caller is told what is wrong. Beyond that, its stream is reset.
    const settings = { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: 2 * head };
    const options = { ...SESSION_LIMITS, settings };
    const server: Server = credentials
      ? createSecureServer({ ...options, ...credentials, handshakeTimeout: headTimeout })
      : createServer(options);
    server.on(credentials ? 'secureConnection' : 'connection', tend);
    server.on('session', (session: ServerHttp2Session) => this.#accept(session));
    // GOAWAY, after which each session closes with its last call.
    const closeIdleConnections = (): void => {
      for (const session of this.#sessions) session.close();
    };
    this.server = Object.assign(server, { closeIdleConnections });
  }

  #accept(session: ServerHttp2Session): void {
    this.#sessions.add(session);
    session.once('close', () => this.#sessions.delete(session));
    session.setTimeout(this.services.snapshot.config.limits.keepAlive, () => session.close());
    session.on(
      'stream',
      withRawHeaders((lines, stream: ServerHttp2Stream, head: IncomingHttpHeaders) => {
        // `close` follows, and is what a call acts on.
        stream.on('error', () => {});
        if (stream.destroyed || stream.closed) return;
        if (head[':method'] !== 'POST' || !isGrpc(head)) this.#turnAway(stream);
        else void this.#serve(new GrpcCall(this.services, stream, head, lines), session.socket);
      }),
    );
  }

  async #serve(call: GrpcCall, socket: Socket): Promise<void> {
    try {
      const admission = await call.admit(socket);
      if (!call.isOver) await new Relay(call, admission, this.pools).start();
    } catch (error) {
      if (!call.isOver) call.fail(error);
    }
  }

  /** A gRPC error has status 200, which any other client would take for success. */
  #turnAway(stream: ServerHttp2Stream): void {
    stream.respond({ ':status': 415, 'accept-post': 'application/grpc' }, { endStream: true });
    this.services.metrics.requests.of(NONE, NONE, NONE, 415).count++;
  }
}

/** Finds a caller that has vanished, and drops one that keeps its side open after the session has closed. */
function tend(socket: Socket): void {
  socket.setKeepAlive(true, TCP_KEEP_ALIVE_MS);
  socket.once('finish', () => setTimeout(() => socket.destroy(), LINGER_MS).unref());
}
