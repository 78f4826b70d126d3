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
    // Allow twice `limits.head`, so that a call just over it gets a clear error. Beyond that, Node resets the stream.
    const settings = { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: 2 * head };
    const options = { ...SESSION_LIMITS, settings };
    const server: Server = credentials
      ? createSecureServer({ ...options, ...credentials, handshakeTimeout: headTimeout })
      : createServer(options);
    server.on(credentials ? 'secureConnection' : 'connection', watchSocket);
    server.on('session', (session: ServerHttp2Session) => this.#accept(session));
    // `close` sends GOAWAY. Each session then closes when its last call ends.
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
        // Ignore stream errors: `close` follows each one, and the call handles that.
        stream.on('error', () => {});
        if (stream.destroyed || stream.closed) return;
        if (head[':method'] !== 'POST' || !isGrpc(head)) this.#refuseNonGrpc(stream);
        else void this.#serve(new GrpcCall(this.services, stream, head, lines), session.socket);
      }),
    );
  }

  async #serve(call: GrpcCall, socket: Socket): Promise<void> {
    try {
      const target = await call.admit(socket);
      if (!call.isFinished) await new Relay(call, target, this.pools).start();
    } catch (error) {
      if (!call.isFinished) call.fail(error);
    }
  }

  /**
   * Answers a request that is not gRPC with 415. A gRPC error has HTTP status 200, which its client would read as
   * success.
   */
  #refuseNonGrpc(stream: ServerHttp2Stream): void {
    stream.respond({ ':status': 415, 'accept-post': 'application/grpc' }, { endStream: true });
    this.services.metrics.requests.of(NONE, NONE, NONE, 415).count++;
  }
}

/**
 * Turns on TCP keep-alive to detect a vanished caller, and destroys a socket that stays half-open after its session.
 */
function watchSocket(socket: Socket): void {
  socket.setKeepAlive(true, TCP_KEEP_ALIVE_MS);
  socket.once('finish', () => setTimeout(() => socket.destroy(), LINGER_MS).unref());
}
