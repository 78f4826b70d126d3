import { hash } from 'node:crypto';
import { type Consumer, OTHER } from './tables.js';

const MAX_CLIENTS = 1000;
const MAX_CLIENTS_PER_CONSUMER = 20;
const MAX_KEY_LENGTH = 200;
const MAX_CLIENT_LENGTH = 60;

/** A kind and version of client, as stored. */
export interface Client {
  readonly type: string;
  readonly version: string;
}

const OTHER_CLIENT: Client = { type: 'other', version: '' };

/**
 * Caps the consumers and clients that are stored in one day. Callers choose these names, so without a cap
 * they could create any number of rows.
 */
export class ConsumerLimiter {
  readonly #clients = new Map<string, Client>();
  /** Each consumer's clients. Most have only one, which is kept without an array to save memory. */
  readonly #consumers = new Map<Consumer, Client | Client[]>();
  #namedCount = 0;

  /**
   * The key to store for a consumer: its own, shortened if it is long, or `OTHER` once the cap is reached.
   */
  consumer(key: Consumer, maxConsumers: number): Consumer {
    if (typeof key !== 'string') return key;
    const stored =
      key.length > MAX_KEY_LENGTH
        ? `${key.slice(0, MAX_KEY_LENGTH - 17)}…${hash('sha256', key).slice(0, 16)}`
        : key;
    // Copy the key: V8 keeps a whole query string in memory for as long as a slice of it is referenced.
    return this.#namedCount < maxConsumers || this.#consumers.has(stored) ? copyOf(stored) : OTHER;
  }

  /**
   * Registers a key that `consumer()` returned. Returns the client to store, which is `other` past the caps.
   */
  register(consumer: Consumer, type: string, version: string): Client {
    const client = this.#client(type.slice(0, MAX_CLIENT_LENGTH), version.slice(0, MAX_CLIENT_LENGTH));
    const known = this.#consumers.get(consumer);
    if (known === undefined) {
      this.#consumers.set(consumer, client);
      if (typeof consumer === 'string') this.#namedCount++;
      return client;
    }
    const clients = Array.isArray(known) ? known : [known];
    if (clients.includes(client)) return client;
    if (clients.length >= MAX_CLIENTS_PER_CONSUMER) return OTHER_CLIENT;
    this.#consumers.set(consumer, [...clients, client]);
    return client;
  }

  #client(type: string, version: string): Client {
    const id = `${type}\n${version}`;
    let client = this.#clients.get(id);
    if (!client && this.#clients.size < MAX_CLIENTS) {
      client = { type, version };
      this.#clients.set(id, client);
    }
    return client ?? OTHER_CLIENT;
  }
}

/** Goes through JSON, which keeps a lone surrogate that UTF-8 would replace. */
function copyOf(text: string): string {
  return JSON.parse(JSON.stringify(text));
}
