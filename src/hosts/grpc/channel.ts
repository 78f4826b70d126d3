import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  connect,
  type OutgoingHttpHeaders,
} from 'node:http2';
import { Refusal } from '../../http/refusal.js';
import { MAX_RESPONSE_HEAD, type Peer } from '../../runtime/upstream/peer.js';
import { timedOut } from '../../runtime/upstream/upstream-failure.js';

export const MAX_STREAMS = 256;
/** Node's defaults, 10 MB and 128 fields, would reset calls that are within the stated limits. */
export const SESSION_LIMITS = { maxSessionMemory: 64, maxHeaderListPairs: 2048 };
export const TCP_KEEP_ALIVE_MS = 60_000;
const MAX_SESSIONS = 256;
const IDLE_MS = 60_000;

interface PooledSession {
  readonly session: ClientHttp2Session;
  streams: number;
}

/** The HTTP/2 sessions to one peer. */
export class Channel {
  static readonly #ofPeer = new WeakMap<Peer, Channel>();
  readonly #sessions = new Set<PooledSession>();
  #connecting: Promise<void> | undefined;
  #waiting = 0;

  static of(peer: Peer, connectTimeout: number): Channel {
    const channel = Channel.#ofPeer.get(peer) ?? new Channel(peer, connectTimeout);
    Channel.#ofPeer.set(peer, channel);
    return channel;
  }

  private constructor(
    private readonly peer: Peer,
    private readonly connectTimeout: number,
  ) {
    peer.signal.addEventListener('abort', () => this.#closeSessions());
  }

  /**
   * Opens a stream. `head` is called once a session is ready. If this rejects, nothing was sent, so a retry is safe.
   */
  async open(head: () => OutgoingHttpHeaders, signal: AbortSignal): Promise<ClientHttp2Stream> {
    this.#waiting++;
    try {
      for (let attempt = 0; attempt < MAX_SESSIONS; attempt++) {
        signal.throwIfAborted();
        for (const pooled of this.#sessions) if (hasRoom(pooled)) return request(pooled, head(), signal);
        if (!this.#connecting && this.#sessions.size >= MAX_SESSIONS) break;
        this.#connecting ??= this.#connect().finally(() => {
          this.#connecting = undefined;
        });
        await this.#connecting;
      }
      throw new Refusal('overloaded', 'The service has too many open calls.');
    } finally {
      this.#waiting--;
      // Close on the next turn: Node refuses a stream if its session is closed in the turn that opened the stream.
      if (this.peer.signal.aborted) setImmediate(() => this.#closeSessions());
    }
  }

  /** Opens a session. It is ready once the peer's SETTINGS have said how many streams it allows. */
  #connect(): Promise<void> {
    const { origin, tls, lookup } = this.peer;
    const settings = { enablePush: false, maxHeaderListSize: MAX_RESPONSE_HEAD };
    const session = connect(origin, { ...tls, ...lookup, ...SESSION_LIMITS, settings });
    const pooled = { session, streams: 0 };
    const timer =
      this.connectTimeout > 0
        ? setTimeout(() => session.destroy(timedOut('connecting')), this.connectTimeout).unref()
        : undefined;
    session.once('connect', (_session, socket) => socket.setKeepAlive(true, TCP_KEEP_ALIVE_MS));
    session.setTimeout(IDLE_MS, () => session.close());
    // An upstream session must not keep the process alive. During a call, the caller's connection does.
    session.unref();
    return new Promise<void>((resolve, reject) => {
      session.on('error', reject);
      session.once('remoteSettings', () => {
        this.#sessions.add(pooled);
        resolve();
      });
      session.once('close', () => {
        this.#sessions.delete(pooled);
        reject(new Error('the connection closed before HTTP/2 began'));
      });
    }).finally(() => clearTimeout(timer));
  }

  #closeSessions(): void {
    for (const { session } of this.#sessions) {
      if (this.peer.signal.reason !== 'retired') session.destroy();
      else if (this.#waiting === 0) session.close();
    }
  }
}

/** Whether a session can take another stream. One that got GOAWAY is `closed`, although its open streams go on. */
function hasRoom({ session, streams }: PooledSession): boolean {
  if (session.closed || session.destroyed) return false;
  return streams < Math.min(session.remoteSettings.maxConcurrentStreams ?? MAX_STREAMS, MAX_STREAMS);
}

function request(
  pooled: PooledSession,
  headers: OutgoingHttpHeaders,
  signal: AbortSignal,
): ClientHttp2Stream {
  // Cancel by signal, which resets the stream at once. `close` would end it first, and a partial upload would look
  // complete.
  const stream = pooled.session.request(headers, { signal, endStream: false });
  pooled.streams++;
  stream.once('close', () => pooled.streams--);
  return stream.on('error', ({ code }: NodeJS.ErrnoException) => {
    if (code === 'ERR_HTTP2_OUT_OF_STREAMS') pooled.session.close();
  });
}
