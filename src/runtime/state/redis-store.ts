import type { Redis } from 'ioredis';
import { RedisConnection } from './redis-connection.js';
import { ADD_CHUNK, DROP, SWAP } from './redis-scripts.js';
import { chunksOf, type Entry } from './rows.js';
import type { Batch, Store, StoreOptions } from './store.js';

/**
 * How long Redis remembers a batch's progress. If the reply is lost, the retry comes only after the outage.
 */
const UNCONFIRMED_TTL_SECONDS = 30 * 86_400;
/** A confirmed batch is not retried. Its progress only has to outlast a command delayed in the network. */
const CONFIRMED_TTL_SECONDS = 3600;

/** A store in Redis, shared by any number of gateways. A document is a string, and a table is a hash. */
export class RedisStore implements Store {
  static async open(url: string, prefix: string, options: StoreOptions): Promise<RedisStore> {
    const connection = new RedisConnection(url, `${prefix}:format`, options);
    await connection.start();
    return new RedisStore(connection, prefix, options.readOnly ?? false);
  }

  private constructor(
    private readonly connection: RedisConnection,
    private readonly prefix: string,
    private readonly readOnly: boolean,
  ) {}

  async read(name: string): Promise<string | undefined> {
    const redis = await this.connection.client();
    return (await redis.get(this.#key('document', name))) ?? undefined;
  }

  async peek(name: string, bytes: number): Promise<string> {
    const redis = await this.connection.client();
    return redis.getrange(this.#key('document', name), 0, bytes - 1);
  }

  async write(name: string, text: string): Promise<void> {
    const redis = await this.#writer();
    await redis.set(this.#key('document', name), text);
  }

  async swap(name: string, expected: string | undefined, text: string): Promise<boolean> {
    const redis = await this.#writer();
    const texts = expected === undefined ? [text] : [text, expected];
    return (await redis.eval(SWAP, 1, this.#key('document', name), ...texts)) === 1;
  }

  async setAside(name: string): Promise<string> {
    const redis = await this.#writer();
    const aside = this.#key('document', `${name}.corrupt-${Date.now()}`);
    await redis.rename(this.#key('document', name), aside);
    return aside;
  }

  async add({ id, tables }: Batch): Promise<void> {
    const progress = this.#key('batch', id);
    let number = 0;
    for (const [table, tallies] of tables) {
      const keys = [progress, this.#key('table', table), this.#key('tables')];
      for (const rows of chunksOf(tallies)) {
        // Keys are stored as JSON, which escapes a lone surrogate that UTF-8 could not encode.
        const values = rows.flatMap(([key, ...tally]) => [JSON.stringify(key), ...tally]);
        const redis = await this.#writer();
        await redis.eval(
          ADD_CHUNK,
          keys.length,
          ...keys,
          ++number,
          UNCONFIRMED_TTL_SECONDS,
          table,
          ...values,
        );
      }
    }
    // The batch is stored. Shortening the TTL only saves memory, so a failure is ignored.
    await this.#writer()
      .then((redis) => redis.expire(progress, CONFIRMED_TTL_SECONDS))
      .catch(() => {});
  }

  async *rows(table: string): AsyncGenerator<Entry[]> {
    const redis = await this.connection.client();
    const { epoch } = this.connection;
    // HSCAN may give a field twice.
    const seen = new Set<string>();
    let cursor = '0';
    do {
      const [next, found] = await redis.hscan(this.#key('table', table), cursor, 'COUNT', 1000);
      // Redis may have restarted while the connection was down, which invalidates the cursor.
      if (epoch !== this.connection.epoch) throw new Error('the connection to Redis was lost during a read');
      const entries: Entry[] = [];
      for (let index = 0; index < found.length; index += 2) {
        const field = found[index] as string;
        if (!seen.has(field)) entries.push(parseEntry(field, found[index + 1] as string));
        seen.add(field);
      }
      if (entries.length > 0) yield entries;
      cursor = next;
    } while (cursor !== '0');
  }

  async tables(): Promise<string[]> {
    const redis = await this.connection.client();
    return redis.smembers(this.#key('tables'));
  }

  async drop(table: string): Promise<void> {
    const redis = await this.#writer();
    await redis.eval(DROP, 2, this.#key('table', table), this.#key('tables'), table);
  }

  async close(): Promise<void> {
    this.connection.close();
  }

  #key(...parts: string[]): string {
    return [this.prefix, ...parts].join(':');
  }

  async #writer(): Promise<Redis> {
    if (this.readOnly) throw new Error('the state is not open for writing');
    return this.connection.client();
  }
}

function parseEntry(field: string, value: string): Entry {
  const [count, first, last] = value.split(' ').map(Number) as [number, number, number];
  return [JSON.parse(field), { count, first, last }];
}
