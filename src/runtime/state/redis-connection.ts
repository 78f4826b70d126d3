import { once } from 'node:events';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { checkFormat, FORMAT, StateError } from './state-error.js';
import type { StoreOptions } from './store.js';

const START_WAIT_MS = 2000;
const TIMEOUT_MS = 3000;

/** A Redis connection that reconnects forever. While it is down, commands fail at once and are not queued. */
export class RedisConnection {
  /** Counts lost connections, so that a read of several commands can tell that it was interrupted. */
  epoch = 0;
  readonly #redis: Redis;
  /** The host and port, for messages. The full URL may hold a password. */
  readonly #address: string;
  #formatCheck: Promise<void> | undefined;
  #problem: string | undefined;
  #isClosed = false;

  constructor(
    url: string,
    private readonly formatKey: string,
    private readonly options: StoreOptions,
  ) {
    const { host, hostname, protocol } = new URL(url);
    this.#address = host;
    // ioredis sends no server name (SNI) by itself. RFC 6066 §3 does not allow an address as one.
    const isName = isIP(hostname.replace(/^\[|\]$/g, '')) === 0;
    this.#redis = new Redis(url, {
      ...(protocol === 'rediss:' && isName && { tls: { servername: hostname.replace(/\.$/, '') } }),
      protocol: 2,
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: TIMEOUT_MS,
      commandTimeout: TIMEOUT_MS,
      // Drops a connection that has gone silent, which TCP takes minutes to notice.
      socketTimeout: TIMEOUT_MS,
      disconnectTimeout: 100,
      retryStrategy: (attempt: number): number => Math.min(attempt * 100, 1000),
      // After a failover the old primary refuses writes. Reconnecting resolves the name to the new primary.
      // Redis 6 wraps the refusal of a script's write: `ERR Error running script … -READONLY You can't write…`.
      reconnectOnError: ({ message }: Error): boolean => /(^|-)READONLY /.test(message),
    });
    this.#redis.on('error', (error: NodeJS.ErrnoException) => this.#onLost(error.message || error.code));
    this.#redis.on('ready', () => this.#onRestored());
    this.#redis.on('close', () => {
      this.epoch++;
      this.#formatCheck = undefined;
      this.#onLost();
    });
  }

  /**
   * Waits up to START_WAIT_MS for Redis. Rejects only if its data has a format that this release cannot read.
   */
  async start(): Promise<void> {
    const checked = once(this.#redis, 'ready').then(() => this.client());
    try {
      await Promise.race([checked, sleep(START_WAIT_MS, undefined, { ref: false })]);
    } catch (error) {
      if (!(error instanceof StateError)) return;
      this.close();
      throw error;
    }
  }

  async client(): Promise<Redis> {
    if (this.#redis.status !== 'ready' || this.#isClosed)
      throw new Error(`Redis at ${this.#address} is unavailable: ${this.#problem ?? 'not connected'}`);
    this.#formatCheck ??= this.#checkFormat().catch((error: Error) => {
      this.#formatCheck = undefined;
      throw error;
    });
    await this.#formatCheck;
    return this.#redis;
  }

  close(): void {
    this.#isClosed = true;
    this.#redis.disconnect();
  }

  async #checkFormat(): Promise<void> {
    // Select the database again to get an error if it does not exist: ioredis silently stays in database 0.
    if (this.#redis.options.db) await this.#redis.select(this.#redis.options.db);
    const format = await this.#redis.get(this.formatKey);
    if (format !== null) checkFormat(format, `the state in Redis at ${this.#address}`);
    else if (!this.options.readOnly) await this.#redis.set(this.formatKey, FORMAT, 'NX');
  }

  #onLost(problem = 'the connection was closed'): void {
    if (this.#problem || this.#isClosed) return;
    this.#problem = problem;
    this.options.logger.error({ redis: this.#address, problem }, 'Redis is unavailable');
  }

  #onRestored(): void {
    if (this.#problem) this.options.logger.info({ redis: this.#address }, 'Redis is back');
    this.#problem = undefined;
  }
}
