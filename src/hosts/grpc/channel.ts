import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  connect,
  type OutgoingHttpHeaders,
} from 'node:http2';
import { Refusal } from '../../http/refusal.js';
import { LARGEST_RESPONSE_HEAD, type Peer } from '../../runtime/upstream/peer.js';
import { timedOut } from '../../runtime/upstream/upstream-failure.js';

export const MAX_STREAMS = 256;
/** Node's defaults, 10 MB and 128 fields, would reset calls that are within the stated limits. */
export const SESSION_LIMITS = { maxSessionMemory: 64, maxHeaderListPairs: 2048 };
export const TCP_KEEP_ALIVE_MS = 60_000;
const MAX_SESSIONS = 256;
const IDLE_MS = 60_000;

interface Link {
  readonly session: ClientHttp2Session;
  streams: number;
}

/** The HTTP/2 sessions to one peer. */
export class Channel {
  static readonly #ofPeer = new WeakMap<Peer, Channel>();
  readonly #links = new Set<Link>();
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
    peer.signal.addEventListener('abort', () => this.#letGo());
  }

  /** `head` is called once there is a session. If this rejects, nothing of the call was sent. */
  async open(head: () => OutgoingHttpHeaders, signal: AbortSignal): Promise<ClientHttp2Stream> {
    this.#waiting++;
    try {
      for (let attempt = 0; attempt < MAX_SESSIONS; attempt++) {
        signal.throwIfAborted();
        for (const link of this.#links) if (hasRoom(link)) return request(link, head(), signal);
        if (!this.#connecting && this.#links.size >= MAX_SESSIONS) break;
        this.#connecting ??= this.#connect().finally(() => {
          this.#connecting = undefined;
        });
        await this.#connecting;
      }
      throw new Refusal('overloaded', 'The service has too many open calls.');
    } finally {
      this.#waiting--;
      // Node refuses a stream whose session is closed in the turn that opened it.
      if (this.peer.signal.aborted) setImmediate(() => this.#letGo());
    }
  }

  /** A session is ready when the peer's settings have told how many streams it takes. */
  #connect(): Promise<void> {
    const { origin, tls } = this.peer;
    const settings = { enablePush: false, maxHeaderListSize: LARGEST_RESPONSE_HEAD };
    const session = connect(origin, { ...tls, ...SESSION_LIMITS, settings });
    const link = { session, streams: 0 };
    const timer =
      this.connectTimeout > 0
        ? setTimeout(() => session.destroy(timedOut('connecting')), this.connectTimeout).unref()
        : undefined;
    session.once('connect', (_session, socket) => socket.setKeepAlive(true, TCP_KEEP_ALIVE_MS));
    session.setTimeout(IDLE_MS, () => session.close());
    // The caller's connection is what keeps the process alive.
    session.unref();
    return new Promise<void>((resolve, reject) => {
      session.on('error', reject);
      session.once('remoteSettings', () => {
        this.#links.add(link);
        resolve();
      });
      session.once('close', () => {
        this.#links.delete(link);
        reject(new Error('the connection closed before HTTP/2 began'));
      });
    }).finally(() => clearTimeout(timer));
  }

  #letGo(): void {
    for (const { session } of this.#links) {
      if (this.peer.signal.reason !== 'retired') session.destroy();
      else if (this.#waiting === 0) session.close();
    }
  }
}

/** Node closes a session at GOAWAY, and lets its open streams finish. */
function hasRoom({ session, streams }: Link): boolean {
  if (session.closed || session.destroyed) return false;
  return streams < Math.min(session.remoteSettings.maxConcurrentStreams ?? MAX_STREAMS, MAX_STREAMS);
}

function request(link: Link, headers: OutgoingHttpHeaders, signal: AbortSignal): ClientHttp2Stream {
  // A signal resets the stream outright. `close` would end it first, and half an upload would pass for a whole.
  const stream = link.session.request(headers, { signal, endStream: false });
  link.streams++;
  stream.once('close', () => link.streams--);
  return stream.on('error', ({ code }: NodeJS.ErrnoException) => {
    if (code === 'ERR_HTTP2_OUT_OF_STREAMS') link.session.close();
  });
}
