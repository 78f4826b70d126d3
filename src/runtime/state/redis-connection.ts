import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { checkFormat, FORMAT, StateError } from './state-error.js';
import type { StoreOptions } from './store.js';

const START_WAIT_MS = 2000;
const TIMEOUT_MS = 3000;

/** A connection that fails at once while Redis is away, and never stops trying to get it back. */
export class RedisConnection {
  /** Changes whenever the connection is lost. */
  epoch = 0;
  readonly #redis: Redis;
  /** Without the password. */
  readonly #address: string;
  #checked: Promise<void> | undefined;
  #problem: string | undefined;
  #isClosed = false;

  constructor(
    url: string,
    private readonly formatKey: string,
    private readonly options: StoreOptions,
  ) {
    this.#address = new URL(url).host;
    this.#redis = new Redis(url, {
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
      // After a failover, the old primary refuses writes, and the name leads to the new one.
      reconnectOnError: ({ message }: Error): boolean => message.startsWith('READONLY'),
    });
    this.#redis.on('error', (error: NodeJS.ErrnoException) => this.#lost(error.message || error.code));
    this.#redis.on('ready', () => this.#regained());
    this.#redis.on('close', () => {
      this.epoch++;
      this.#checked = undefined;
      this.#lost();
    });
  }

  /** Waits a little for Redis. Rejects only if it holds what this release must not touch. */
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
    this.#checked ??= this.#check().catch((error: Error) => {
      this.#checked = undefined;
      throw error;
    });
    await this.#checked;
    return this.#redis;
  }

  close(): void {
    this.#isClosed = true;
    this.#redis.disconnect();
  }

  async #check(): Promise<void> {
    // When the URL's database does not exist, ioredis goes on in database 0.
    if (this.#redis.options.db) await this.#redis.select(this.#redis.options.db);
    const format = await this.#redis.get(this.formatKey);
    if (format !== null) checkFormat(format, `the state in Redis at ${this.#address}`);
    else if (!this.options.readOnly) await this.#redis.set(this.formatKey, FORMAT, 'NX');
  }

  #lost(problem = 'the connection was closed'): void {
    if (this.#problem || this.#isClosed) return;
    this.#problem = problem;
    this.options.logger.error({ redis: this.#address, problem }, 'Redis is unavailable');
  }

  #regained(): void {
    if (this.#problem) this.options.logger.info({ redis: this.#address }, 'Redis is back');
    this.#problem = undefined;
  }
}
